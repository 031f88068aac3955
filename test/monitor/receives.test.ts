import { expect, test, vi } from 'vitest';
import { History } from '../../monitor/history.js';
import { Receives } from '../../monitor/receives.js';
import { SealedEnvelope } from '../../monitor/records.js';

type Taken = readonly [from: string, sent: number, region?: number, kind?: 'interrupt'];

function historyOf(messages: readonly Taken[]) {
  const history = new History('Me');
  for (const [from, sent, region = 0, kind = 'message' as const] of messages)
    history.addReceive(region, 0, new SealedEnvelope(kind, from, 'Me', 'm', [], 0, [], 0, sent, 0), false);
  return history;
}

function since(receives: Receives, sender: string, sent: number) {
  const positions = [];
  for (let position; (position = receives.nextSince(sender, sent)) !== undefined;) positions.push(position);
  return positions;
}

test('a history that is in order is read only as far back as the question reaches', () => {
  const history = historyOf(Array.from({ length: 1000 }, (_, at) => [at % 2 ? 'B' : 'A', at >> 1]));
  const read = vi.spyOn(history, 'at');
  const receives = new Receives(history);
  expect(since(receives, 'A', 498)).toEqual([998, 996]);
  expect(since(receives, 'B', 499)).toEqual([999]);
  expect(since(receives, 'A', 497)).toEqual([994]);
  expect(read).toHaveBeenCalledTimes(8);
});

test.each<[string, Taken]>([
  ['a parallel branch', ['A', 5, 1]],
  ['an interrupt', ['A', 5, 0, 'interrupt']],
])('a message is found that has overtaken others in %s, also in a history that was stored', (_, early) => {
  const history = historyOf([early, ['A', 3], ['A', 4]]);
  const [loaded, copied] = [Object.assign(new History('Me'), { entries: history.entries }), new History('Me')];
  for (const entry of history.entries) copied.add(entry);
  for (const past of [history, loaded, copied]) expect(since(new Receives(past), 'A', 4)).toEqual([0, 2]);
});
