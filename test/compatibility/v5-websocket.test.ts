// What users of the fifth release have. Never change it: a test that fails here is a broken promise.
import { join } from 'node:path';
import { createSystem } from 'scribble-ts/runtime';
import { expect, it, onTestFinished } from 'vitest';
import { rawClient } from '../runtime/websocket/support.js';
import { typeErrors, typeScriptIn } from '../support/typescript.js';
import { open, program, Score } from './v5/websocket/guess.js';
import { Guess } from './v5/websocket/stubs/Guess.js';

it('the program with a client compiles and runs', async () => {
  expect(typeErrors(typeScriptIn(join(import.meta.dirname, 'v5/websocket')))).toEqual([]);
  expect(await program()).toEqual([202, 'finished', false, [], Infinity, 3, 3, 'forbidden', 'open']);
});

it('a page that is still open is answered in format 1', async () => {
  const system = createSystem({ actors: [Score] });
  const { url, close } = await open(system);
  onTestFinished(() => close().then(() => system.close()));
  const session = system.start(Guess, {}, { id: 'u1' });
  const { say, next } = await rawClient(url, {}, { v: 1, credentials: 'u1' });
  const start = { position: 0, digest: '' };
  const step = {
    type: 'step',
    region: 0,
    action: 'send',
    peer: 'Host',
    label: 'guess',
    payload: [100],
    inputs: '[]',
    nonce: 'a',
  };

  expect(await next('welcome')).toMatchObject({ maxFrameSize: 4096, heartbeat: 60_000 });
  say({ type: 'play', id: 1, session: 'u1', protocol: 'Guess', hash: Guess.compiled.hash, role: 'Player' });
  expect(await next('news')).toMatchObject({
    id: 1,
    start: { position: 0 },
    entries: [],
    cursor: start,
    hasMore: false,
  });
  say({ type: 'move', id: 1, move: { ...step, payload: [0], cursor: start } });
  expect(await next('refusal')).toMatchObject({ id: 1, nonce: 'a', error: { name: 'Violation' } });
  say({ type: 'move', id: 1, move: { ...step, cursor: start } });
  const entries: unknown[] = [];
  let cursor;
  while (entries.length < 2) {
    const news = await next('news');
    entries.push(...(news['entries'] as string[]).map((entry) => JSON.parse(entry)));
    cursor = news['cursor'];
  }
  expect(entries).toEqual([step, { type: 'message', region: 0, from: 'Host', label: 'right', payload: [] }]);
  // With another digest, every open page would start again after a deploy.
  expect(cursor).toMatchInlineSnapshot(`
    {
      "digest": "e5439cfdd58fed8d",
      "position": 2,
    }
  `);
  say({ type: 'move', id: 1, move: { type: 'finish', result: 'won', nonce: 'b', cursor } });
  expect([await next('end'), (await session.done).Player]).toEqual([{ type: 'end', id: 1 }, 'won']);

  say({ type: 'call', id: 2, actor: 'Score', key: 'u1', method: 'add', args: [5] });
  expect(await next('value')).toEqual({ type: 'value', id: 2, value: 5 });
  say({ type: 'watch', id: 3, actor: 'Score', key: 'u1', method: 'points', args: [] });
  expect(await next('value')).toEqual({ type: 'value', id: 3, value: 5 });
});
