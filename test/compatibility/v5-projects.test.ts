// What users of the fifth release have. Never change it: a test that fails here is a broken promise.
import { join } from 'node:path';
import { createSystem } from 'scribble-ts/runtime';
import { expect, it } from 'vitest';
import { cliIn } from '../support/cli.js';
import { Open } from './v5/projects/stubs/Open.js';

it('a stub that holds its compiled protocol runs', async () => {
  const { done } = createSystem().start(Open, {
    Menu: (me) => me.send('Screen', 'show', 'склад'),
    Screen: (me) => me.receive().then(({ payload, next }) => next.end(payload[0])),
  });
  expect((await done).Screen).toBe('склад');
});

it('a log that is an array in a named encoding is a whole run', async () => {
  const line = 'trace open.scr open.windows-1251.json --encoding windows-1251 --complete';
  expect(await cliIn(join(import.meta.dirname, 'v5/projects'), line)).toMatchObject({ status: 0, stderr: '' });
});
