import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { compile } from '../../../../compiler/index.js';

function diagnosticsOf(name: string, waitFree = false) {
  return compile(readFileSync(new URL(`cases/${name}.scr`, import.meta.url), 'utf8'), { waitFree }).diagnostics;
}

test.each([
  ['client-timeout', ['warning unbounded-sender 4']],
  ['crawl-drifts', ['error infeasible-timing 5']],
  ['crawl-steady', []],
  ['may-wait', []],
  ['receiver-too-strict', ['error infeasible-timing 3']],
  ['reset-adds-up', ['error infeasible-timing 4']],
  ['slow-drift', ['error infeasible-timing 5']],
])('%s', (name, expected) => {
  expect(diagnosticsOf(name).map(({ severity, code, line }) => `${severity} ${code} ${line}`)).toEqual(expected);
});

test('an error shows a timing that goes wrong', () => {
  expect(diagnosticsOf('reset-adds-up')[0]).toMatchObject({
    message: 'C can be left with no allowed time to receive n() from A',
    run: [
      'at 5s: A sends m() to B',
      'at 10s: A sends n() to C',
      'at 10s: C cannot receive n() from A: xc is 10s, and it needs xc < 10s',
    ],
  });
});

test('a slow drift is followed to the round in which it fails, and its run is shortened', () => {
  const { message, run } = diagnosticsOf('slow-drift')[0]!;
  expect(message).toBe('B can be left with no allowed time to receive tick() from A, once L has reached round 51');
  expect(run!.at(-1)).toBe('at 515.1s: B cannot receive tick() from A: xb is 10.1s, and it needs xb = 10s');
  expect(run).toContainEqual(expect.stringContaining('more steps'));
});

test('wait-freedom is checked only on request', () => {
  expect(diagnosticsOf('may-wait', true)).toMatchObject([
    {
      code: 'not-wait-free',
      message: 'B may have to wait for m() from A',
      run: ['at 1s: A sends m() to B', 'B can receive m() from A from 0s, before it is sent'],
    },
  ]);
  expect(diagnosticsOf('crawl-steady', true)).toEqual([]);
});
