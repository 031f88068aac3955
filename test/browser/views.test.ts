import { describe, expect, it } from 'vitest';
import { button, expectTexts, library, openReport, show } from './page.js';

describe('the sequence diagram', () => {
  it('shows scopes and loops, and finds a message in the source', async () => {
    const page = await openReport(library('ResourceAccessControl'));
    await expectTexts(page, '.head', ['User', 'Controller', 'Agent']);
    await expectTexts(page, '.tag b', ['interruptible', 'rec', 'interruptible', 'rec', 'with', 'with']);
    await button(page, /resume\(\) from User to Agent/).click();
    await expectTexts(page, '.code .marked', [expect.stringContaining('resume() from User to Agent;')]);
  });

  it('draws an arrow from one lifeline to the other, with each window at its own end', async () => {
    const page = await openReport('protocol P(role A, role B) { [@B: x < 1s] [@A: y < 9s] m() from B to A; }');
    const box = async (selector: string) => (await page.locator(selector).boundingBox())!;
    const [a, b, shaft] = [await box('.lifeline >> nth=0'), await box('.lifeline >> nth=1'), await box('.shaft')];
    expect([shaft.x, shaft.x + shaft.width]).toEqual([a.x, b.x]);
    expect((await box('.end.to-left')).x).toBe(a.x);
    expect((await box('.windows >> text=y < 9s')).x).toBeLessThan((await box('.windows >> text=x < 1s')).x);
  });

  it("switches between a file's protocols", async () => {
    const page = await openReport(
      'protocol P(role A, role B) { m() from A to B; } protocol Q(role C, role D) { n() from C to D; }',
    );
    await page.getByLabel('Protocol', { exact: true }).selectOption({ label: 'Q' });
    await expectTexts(page, '.head', ['C', 'D']);
  });
});

it('shows the machine and the local protocol of each role', async () => {
  const page = await openReport(library('Smtp'), { view: 'roles' });
  await page.getByRole('radio', { name: 'Server' }).check();
  await page.locator('.machine').getByText('Client?ehlo(domain: string)').waitFor();
  expect(await page.getByRole('group', { name: 'Local protocol' }).textContent()).toContain(
    'ehlo(domain: string) from Client;',
  );
});

it('highlights what a picked crash redoes', async () => {
  const page = await openReport(library('Trading'), { view: 'recovery' });
  await button(page, /^A\[3\] crashes after taking #2 /).click();
  await expectTexts(page, '.redone .number', ['1', '2']);
  await expectTexts(page, '.head.affected', ['A[1]', 'A[2]']);
  await expectTexts(page, '.head.crashed', ['A[3]']);
  await expectTexts(page, '.verdict', ['3 of 9 roles affected']);
});

it('marks a crash at any copy of an interrupt', async () => {
  const page = await openReport(library('ResourceAccessControl'), { view: 'recovery' });
  await page.getByLabel('at', { exact: true }).selectOption({ label: '#7 stop()' });
  await page.getByRole('button', { pressed: true, name: /^User crashes before sending #7/ }).waitFor();
});

describe('the simulator', () => {
  it('steps, interrupts, and follows a role through its machine', async () => {
    const page = await openReport(library('ResourceAccessControl'), { view: 'simulator' });
    for (let step = 0; step < 3; step++) await button(page, 'Step').click();
    await button(page, 'User interrupt with pause()').click();
    await expectTexts(page, '.arrow .text', ['request(duration: int)', 'start()', 'data(reading: number)', 'pause()']);
    await page.getByRole('radio', { name: 'Machine of User' }).check();
    await expectTexts(page, '.current.action', ['1.1']);
    await button(page, 'Controller interrupt with timeout()').click();
    await expectTexts(page, '.status', ['The session has ended after 5 steps.']);
  });

  it('recovers from a crash, keeps the run across views, and plays to the end', async () => {
    const page = await openReport(library('Trading'), { view: 'simulator' });
    for (const move of [/^B\[1\] send/, /^A\[1\] send/]) await button(page, move).click();
    await page.getByLabel('Role', { exact: true }).selectOption({ label: 'A[2]' });
    await button(page, 'Crash A[2]').click();
    await show(page, 'Roles');
    await show(page, 'Simulator');
    await expectTexts(page, '.undone .number', ['2']);
    await button(page, 'Back').click();
    await expectTexts(page, '.undone', []);
    await button(page, 'Play').click();
    await page.getByText('The session has ended after 10 steps.').waitFor();
  });
});

it('opens a recorded run at its violation', async () => {
  const send = (from: string, to: string, label: string) => JSON.stringify({ action: 'send', from, to, label });
  const rounds = Array.from({ length: 100 }, () => [send('A', 'B', 'ping'), send('B', 'A', 'pong')]).flat();
  const page = await openReport(
    'protocol P(role A, role B) { rec X { ping() from A to B; pong() from B to A; continue X; } }',
    {
      options: '--trace log',
      files: { log: [...rounds, send('B', 'A', 'pong'), ...rounds].join('\n') },
    },
  );
  await expectTexts(page, '.arrow.violation .number', ['201']);
  await expectTexts(page, '.finding b', ['unexpected-message']);
  const { y } = (await page.locator('.note.violation').boundingBox())!;
  expect(y).toBeGreaterThan(100);
  expect(y).toBeLessThan(900);
});
