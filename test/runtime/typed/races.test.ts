import './stubs.js';
import { cue } from 'scribble-ts/runtime';
import { createSimulator } from 'scribble-ts/testing';
import { describe, expect, expectTypeOf, test } from 'vitest';
import { Bidding } from './generated/Bidding.js';
import { Upload } from './generated/Upload.js';

const withdraw = cue('withdraw');

const Seller = Bidding.role('Seller', async (me) => {
  const first = await me.receiveOr(me.cued(withdraw));
  switch (first.label) {
    case 'bid':
      expectTypeOf(first.payload).toEqualTypeOf<[cents: number]>();
      return first.next.sendAll('Bidder', 'sold', first.payload[0]);
    case 'after':
      expectTypeOf(first.from).toEqualTypeOf<null>();
      return first.next.sendAll('Bidder', 'unsold');
    case undefined:
      return first.next.sendAll('Bidder', 'withdrawn');
  }
});

const bidders = (...delays: number[]) =>
  Bidding.role('Bidder', async (me) => {
    const delay = delays[me.index - 1]!;
    const first = await me.receiveOr(me.sleep(delay));
    const verdict = first.label === undefined ? await first.next.send('Seller', 'bid', delay).receive() : first;
    return verdict.next.end([verdict.label, ...verdict.payload].join(' '));
  });

describe('a race', () => {
  test.each([
    [[2000, 1000], 'sold 1000'],
    [[1000, 1001], expect.stringMatching(/sold 100[01]/)],
    [[40_000, 50_000], 'unsold'],
  ])('with bids at %s ends the same for all, through crashes', async (delays, verdict) => {
    for (let seed = 0; seed < 20; seed++) {
      const { system, run } = createSimulator({ seed, recovery: 'retry', faults: { crash: 0.3, limit: 2 } });
      const results = await run(system.start(Bidding, { Seller, Bidder: bidders(...delays) }));
      expect([results['Bidder[1]'], results['Bidder[2]']]).toEqual([verdict, results['Bidder[1]']]);
    }
  });

  test('goes to the arbiter when its cue comes first', async () => {
    const { system, run } = createSimulator({ seed: 1 });
    const session = system.start(Bidding, { Seller, Bidder: bidders(1000, 2000) });
    session.cue('Seller', withdraw);
    expect((await run(session))['Bidder[2]']).toBe('withdrawn');
  });
});

describe('a branch that begins with a block', () => {
  const Album = Upload.role('Album', async (me) => {
    const first = await me.receive();
    if (first.label === 'picture') {
      const { values, next } = await first.next.par([
        (picture) => picture.end(first.payload[0]),
        async (caption) => caption.receive().then(({ payload, next }) => next.end(payload[0])),
      ]);
      return next.end(values.join());
    }
    if (first.label === 'caption') {
      const { next } = await first.next.par([async (picture) => (await picture.receive()).next, (caption) => caption]);
      return next.end('caption first');
    }
    if (first.label === 'clip') return (await first.next.scope((body) => body)).next.end('clip');
    return first.next.end(first.label);
  });

  test.each([
    [
      '7,sea',
      Upload.role('Camera', async (me) => {
        const sent = await me.par([
          (one) => one.send('Album', 'picture', 7),
          (two) => two.send('Album', 'caption', 'sea'),
        ]);
        return sent.next;
      }),
    ],
    ['clip', Upload.role('Camera', async (me) => (await me.scope((body) => body.send('Album', 'clip', 1))).next)],
    ['cut', Upload.role('Camera', async (me) => (await me.scope((_, interrupt) => interrupt('cut'))).next)],
    ['nothing', Upload.role('Camera', (me) => me.send('Album', 'nothing'))],
  ])('gives the receiver %s, through crashes', async (expected, Camera) => {
    for (let seed = 0; seed < 10; seed++) {
      const { system, run } = createSimulator({ seed, recovery: 'retry', faults: { crash: 0.4 } });
      expect((await run(system.start(Upload, { Camera, Album }))).Album).toBe(expected);
    }
  });
});
