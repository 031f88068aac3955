import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { posix, sep } from 'node:path';
import { expect, test } from 'vitest';

const manual = readdirSync('docs', { recursive: true, encoding: 'utf8' })
  .filter((name) => name.endsWith('.md'))
  .map((name) => posix.join('docs', ...name.split(sep)));
const pages = ['README.md', 'CONTRIBUTING.md', ...manual];
const { files } = JSON.parse(readFileSync('package.json', 'utf8')) as { files: string[] };
const packaged = [...files, 'README.md', 'LICENSE'];

const proseOf = (page: string) => readFileSync(page, 'utf8').replace(/^```[^]*?^```/gm, '');

const linksIn = (page: string) =>
  [
    ...proseOf(page)
      .replace(/`[^`]*`/g, '')
      .matchAll(/\]\(([^)\s]+)\)/g),
  ].map(([, link]) => link!);

/** As GitHub makes them from headings. */
const anchorsIn = (page: string) =>
  [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title!
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );

function resolves(page: string, link: string) {
  const [path, anchor] = link.split('#');
  const target = path ? posix.join(posix.dirname(page), path) : page;
  if (!existsSync(target) || !packaged.includes(target.split('/')[0]!)) return false;
  return anchor === undefined || anchorsIn(target).includes(anchor);
}

test.each(pages)('every relative link in %s resolves within the package', (page) => {
  expect(linksIn(page).filter((link) => !/^\w+:/.test(link) && !resolves(page, link))).toEqual([]);
});
