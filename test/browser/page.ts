import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { launchChromium } from '../support/chromium.js';
import { cli, type Files } from '../support/cli.js';

let browser: Browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

export const library = (name: string) => readFileSync(new URL(`../../protocols/${name}.scr`, import.meta.url), 'utf8');

interface Visit {
  view?: string;
  options?: string;
  files?: Files;
  colorScheme?: 'light' | 'dark';
}

/** Opens a file offline. The test fails if the page logs an error or asks for anything else. */
export async function openFile(path: string, { view = '', colorScheme = 'light' }: Visit = {}) {
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 }, offline: true, colorScheme });
  const url = pathToFileURL(path).href;
  const complaints: string[] = [];
  page.on('pageerror', (error) => complaints.push(String(error)));
  page.on('console', (message) => complaints.push(message.text()));
  page.on('request', (request) => request.url().startsWith(url) || complaints.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(complaints).toEqual([]);
  });
  await page.goto(`${url}#${view}`);
  return page;
}

export async function openReport(source: string, visit: Visit = {}) {
  const { folder, stderr } = await cli(`report p.scr --out page.html ${visit.options ?? ''}`, {
    'p.scr': source,
    ...visit.files,
  });
  expect(stderr).toContain('wrote page.html');
  return openFile(join(folder, 'page.html'), visit);
}

/** Waits until the visible elements that match have these texts. */
export const expectTexts = (page: Page, selector: string, texts: unknown[]) =>
  expect.poll(() => page.locator(`${selector} >> visible=true`).allTextContents(), { timeout: 10_000 }).toEqual(texts);

export const button = (page: Page, name: string | RegExp) => page.getByRole('button', { name, exact: true });

export async function show(page: Page, view: string) {
  await page.getByRole('link', { name: view }).click();
  await page.getByRole('region', { name: view }).waitFor();
}

/** Presses Tab until the focus is on an element that matches. */
export async function tabTo(page: Page, selector: string) {
  for (let presses = 0; presses < 20; presses++) {
    await page.keyboard.press('Tab');
    if ((await page.locator(selector).and(page.locator(':focus')).count()) > 0) return;
  }
  throw new Error(`Tab does not reach ${selector}.`);
}
