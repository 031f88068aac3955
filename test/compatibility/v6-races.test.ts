// A stub with a race, a program for it and its log. Never change them: a test that fails here is a broken promise.
// test/cluster/races.test.ts finishes their stored session.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { compileFile } from 'scribble-ts/compiler';
import { checkLog, parseCompiled } from 'scribble-ts/monitor';
import { createSimulator } from 'scribble-ts/testing';
import { expect, it } from 'vitest';
import { confirm, Guest, Hotel } from './v6/races/program.js';
import { Hold } from './v6/races/stubs/Hold.js';

const pathOf = (name: string) => join(import.meta.dirname, 'v6/races', name);

it('the program runs', async () => {
  const { system, run } = createSimulator({ seed: 1 });
  const [booking, idle] = [system.start(Hold, { Guest, Hotel }), system.start(Hold, { Guest, Hotel })];
  booking.cue('Guest', confirm, 2);
  expect([(await run(booking)).Guest, (await run(idle)).Guest]).toEqual(['booked for 180', 'lapsed']);
});

it('the compiled protocol opens, keeps its hash, and passes the log', () => {
  const compiled = parseCompiled(readFileSync(pathOf('stubs/Hold.protocol.json'), 'utf8'));
  expect(compileFile(pathOf('Hold.scr')).protocols['Hold']!.hash).toBe(compiled.hash);
  expect(checkLog(compiled, readFileSync(pathOf('lapsed.jsonl'), 'utf8'), { complete: true }).violations).toEqual([]);
});
