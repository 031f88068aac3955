import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { describe, expect, it } from 'vitest';
import { cli } from '../support/cli.js';
import { button, expectTexts, library, openFile, openReport, show, tabTo } from './page.js';

// It exists in the browser, where the functions that call it run.
declare function getComputedStyle(element: unknown): { color: string; backgroundColor: string };

const scrollsSideways = (page: Page) =>
  page.locator('.scroller:visible').evaluate((box) => box.scrollWidth > box.clientWidth);

describe.each([20, 100])('with %i workers', (workers) => {
  const options = `--param N=${workers}`;

  it('fits the window, and unfolds into names that do not touch', async () => {
    const page = await openReport(library('MapReduce'), { options });
    await expectTexts(page, '.head', [
      'Master',
      'Worker[1]',
      'Worker[2]',
      `Worker[3..${workers - 1}]`,
      `Worker[${workers}]`,
    ]);
    expect(await scrollsSideways(page)).toBe(false);
    await page.getByLabel(`Show all ${workers + 1} roles`).check();
    await expect.poll(() => page.locator('.arrow').count()).toBe(2 * workers);
    const boxes = await page
      .locator('.head')
      .evaluateAll((heads) => heads.map((head) => head.getBoundingClientRect().toJSON()));
    expect(boxes.filter((box, index) => index > 0 && box.left <= boxes[index - 1].right)).toEqual([]);
  });

  it('brings out a folded worker whose crash is picked', async () => {
    const page = await openReport(library('MapReduce'), { options, view: 'recovery' });
    await page.getByLabel('Role', { exact: true }).selectOption({ label: 'Worker[11]' });
    await expectTexts(page, '.head.crashed', ['Worker[11]']);
    expect(await page.getByRole('button', { pressed: true }).getAttribute('title')).toMatch(
      /^Worker\[11\] crashes after taking #11/,
    );
  });
});

describe('by keyboard', () => {
  it('walks the messages, the roles and the crashes', async () => {
    const page = await openReport(library('Trading'));
    await tabTo(page, '.scroller');
    for (const key of ['End', 'ArrowUp']) await page.keyboard.press(key);
    await expectTexts(page, '.picked .number', ['11']);

    await tabTo(page, '[href="#roles"]');
    await page.keyboard.press('Enter');
    await tabTo(page, '.rail input');
    await page.keyboard.press('ArrowDown');
    await expectTexts(page, '.stage h2', ['Machine of A[2]']);

    await tabTo(page, '[href="#recovery"]');
    await page.keyboard.press('Enter');
    await tabTo(page, '.recovery-view .scroller');
    for (const key of ['Home', 'ArrowDown']) await page.keyboard.press(key);
    await expectTexts(page, '[role=status] .hint', ['A[2] crashes after taking #1 quote()']);
  });

  it('keeps the focus among the moves of the simulator', async () => {
    const page = await openReport(library('Trading'), { view: 'simulator' });
    await tabTo(page, '.move >> nth=1');
    for (let steps = 1; steps < 10; steps++) {
      await page.keyboard.press('Enter');
      await expectTexts(page, '.status', [expect.stringContaining(`After ${steps} step`)]);
    }
  });
});

describe('in light and dark', () => {
  const colours = (page: Page, selector: string) =>
    page.locator(selector).evaluateAll((elements) => elements.map((element) => getComputedStyle(element).color));
  const ground = (page: Page) => page.locator('body').evaluate((body) => getComputedStyle(body).backgroundColor);
  const luminance = (colour: string) => {
    const [r, g, b] = colour.match(/[\d.]+/g)!.map((value) => ((Number(value) / 255 + 0.055) / 1.055) ** 2.4);
    return 0.2126 * r! + 0.7152 * g! + 0.0722 * b!;
  };

  it.each(['light', 'dark'] as const)('has readable text in %s', async (colorScheme) => {
    const page = await openReport(library('ResourceAccessControl'), { colorScheme });
    const paper = luminance(await ground(page));
    expect(paper > 0.5).toBe(colorScheme === 'light');
    const inks = await colours(page, '.text, .remark, .number, .tag b, .hint, .code span, a');
    expect(inks.length).toBeGreaterThan(20);
    for (const ink of inks.map(luminance)) {
      expect((Math.max(ink, paper) + 0.05) / (Math.min(ink, paper) + 0.05)).toBeGreaterThan(4.5);
    }
  });

  it("can differ from the system's setting", async () => {
    const page = await openReport(library('Smtp'));
    await page.getByLabel('Theme').selectOption({ label: 'Dark' });
    expect(luminance(await ground(page))).toBeLessThan(0.05);
  });
});

describe("the user's text", () => {
  const MARKUP = '</script><u id=x>&amp;<!--';
  const SOURCE = `// ${MARKUP}
    protocol P(role __proto__, role constructor) { toString(s: string) from __proto__ to constructor @{ s != "${MARKUP}" }; }`;

  it('stays text in every view', async () => {
    const entry = {
      session: MARKUP,
      action: 'send',
      from: '__proto__',
      to: 'constructor',
      label: MARKUP,
      payload: [MARKUP],
    };
    const page = await openReport(SOURCE, { options: '--trace log', files: { log: JSON.stringify(entry) } });
    for (const view of ['Sequence', 'Roles', 'Recovery', 'Trace']) {
      await show(page, view);
      expect(await page.locator('.stage:visible').textContent()).toContain(MARKUP);
    }
    await show(page, 'Simulator');
    await button(page, 'Step').click();
    await expectTexts(page, '.status', ['The session has ended after 1 step.']);
    expect(await page.locator('u').count()).toBe(0);
  });

  it('stays text in an SVG file', async () => {
    const { folder } = await cli('fsm p.scr --format svg --out p.svg', { 'p.scr': SOURCE });
    const page = await openFile(join(folder, 'p.svg'));
    await expectTexts(page, 'text.note', Array(2).fill(`@{ s != "${MARKUP}" }`));
    expect(await page.locator('parsererror, u').count()).toBe(0);
  });
});
