import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { analyse } from '../../compiler/analyse.js';
import { format } from '../../compiler/format/index.js';
import { readText } from '../../compiler/read.js';
import { tokenize } from '../../compiler/syntax/lexer.js';
import { Source } from '../../compiler/syntax/source.js';
import { protocolFilesIn, sharedPath } from './files.js';

const commentsOf = (text: string) =>
  tokenize(new Source('', text)).comments.map(({ image }) => image.replace(/\s+/g, ' ').trim());

function meaningOf(text: string, file: string) {
  const root = /^.*scribble-java[/\\](tests|demos)/.exec(file)?.[0] ?? dirname(file);
  const { protocols, diagnostics } = analyse(text, { file, importPaths: [root] });
  return { hashes: protocols.map(({ compiled }) => compiled.hash), codes: diagnostics.map(({ code }) => code) };
}

const files = ['conformance', 'cases'].flatMap((folder) =>
  protocolFilesIn(folder).map((name) => [folder, name] as const),
);

test.each(files)('formatting %s/%s keeps comments and meaning, and is stable', (folder, name) => {
  const file = sharedPath(folder, name);
  const original = readText(file);
  const formatted = format(original, file).text!;
  expect(commentsOf(formatted)).toEqual(commentsOf(original));
  expect(meaningOf(formatted, file)).toEqual(meaningOf(original, file));
  expect(format(formatted, file).text).toBe(formatted);
});
