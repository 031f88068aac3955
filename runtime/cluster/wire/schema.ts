import type { Keywords } from '../../../monitor/json-schema/schema.js';
import type { Verb } from '../../actors/verbs.js';
import type { Frame, Packet } from './frames.js';
import { anything, count, flag, listOf, reader, shape, text, variants } from './reader.js';

const pairs = (value: Keywords): Keywords =>
  listOf({ type: 'array', prefixItems: [text, value], minItems: 2, items: false });

const [key, role] = [text, text];
const process: Keywords = { type: 'string', pattern: '^[\\w-]{1,100}$' };
const lane: Keywords = { type: 'integer' };
const amount: Keywords = { type: 'number', minimum: 0 };
const strategy = { enum: ['protocol', 'retry', 'all', 'none'] };
const cause = { enum: ['crash', 'divergence'] };
const error = { $ref: '#/$defs/error' };
const record = { $ref: '#/$defs/record' };
const offer = { protocol: text, hash: text, role };
const size = shape({ params: { type: 'object', additionalProperties: { type: 'integer' } }, hash: text });
const move = shape({ role, process }, { version: text, speculates: flag });
const settled = shape({ role, sent: pairs(count), arrived: pairs(count) }, { result: anything });

const $defs = {
  error: shape({ name: text, message: text }, { fields: { type: 'object' }, cause: error }),
  record: variants('type', {
    open: shape(
      {
        id: text,
        protocol: text,
        hash: text,
        started: amount,
        owner: process,
        child: flag,
        cast: pairs(process),
        recovery: shape({ strategy, maxRestarts: amount, backoff: amount, maxBackoff: amount, historyLimit: amount }),
        mailboxSize: { type: 'number', minimum: 1 },
      },
      {
        size,
        keys: text,
        versions: pairs(text),
        actors: pairs(text),
        unregistered: listOf(role),
        speculating: listOf(process),
        onFailure: { enum: ['fail', 'park'] },
        keep: amount,
        trace: { type: 'object', additionalProperties: text },
      },
    ),
    adopt: shape({ process }),
    watch: shape({ process }),
    takeover: move,
    survived: shape({ role }),
    release: shape({ role }, { until: amount }),
    wake: shape({ role }, { version: text }),
    claim: move,
    park: shape({ role, reason: text, error }),
    resume: shape({ rollBack: flag }, { version: text }),
    crash: shape({ role }),
    rollback: shape(
      {
        role,
        error,
        cause,
        strategy,
        attempt: count,
        resets: listOf(shape({ role, position: count })),
      },
      { revoked: pairs(count), actors: listOf(text), sessions: listOf(text), origin: shape({ session: text, role }) },
    ),
    level: shape({ role, lane }),
    lost: shape({ role, error }),
    finished: settled,
    rests: settled,
    accepted: shape({ role, ticket: text }),
    owes: shape({ role }),
    undone: shape({
      role,
      crashed: role,
      cause,
      strategy,
      attempt: count,
      undone: listOf(shape({ role, kind: { enum: ['effect', 'cue'] }, name: text }, { key: text })),
      tickets: listOf(text),
    }),
    compensated: shape({ role, failing: flag }),
    floors: shape({ positions: pairs(count) }),
    end: shape({ status: { enum: ['failed', 'cancelled'] }, error }),
    closed: shape({ at: amount }),
  }),
};

const tuple = (prefixItems: Keywords[]): Keywords => ({
  type: 'array',
  prefixItems,
  minItems: prefixItems.length,
  items: false,
});
const invocation = shape({ actor: text, method: text, args: { type: 'array' } }, { readOnly: flag, afterTells: flag });
const claim = shape(
  {},
  { whole: flag, settled: flag, reads: listOf(text), writes: listOf(text), ranges: listOf(listOf(text)) },
);
const decision = shape({ prepared: listOf(text), tells: listOf(invocation), hasShare: flag });

const candidate = shape({ actors: listOf(text), gain: { type: 'number' }, noise: amount, partners: pairs(amount) });

/** The arguments of each. */
const verbs: Record<Verb, Keywords[]> = {
  find: [text],
  lock: [text, text, claim],
  call: [text, count, invocation],
  prepare: [text, anything],
  verify: [text, text],
  decide: [text],
  unlock: [text],
  commit: [text, decision],
  release: [text, flag],
  invoke: [text, count, invocation],
  interrupt: [text, { enum: ['conflict', 'loss'] }],
  wanted: [text, text, flag],
  subscribe: [text, invocation, listOf(text)],
  unsubscribe: [text],
  push: [text, anything],
  move: [text, process],
  trade: [count, listOf(candidate)],
  rest: [],
  ping: [],
  replicate: [text, anything],
  read: [invocation],
  settle: [],
  outlive: [process],
};

const message = shape(
  {
    key,
    seq: count,
    kind: { enum: ['message', 'connect', 'interrupt'] },
    from: role,
    to: role,
    label: text,
    payload: { type: 'array' },
    lane,
    instance: listOf(count),
    turn: count,
    position: count,
    epoch: count,
  },
  { trace: text, time: { type: 'integer' } },
);
const round = { key, term: count, round: count };

const frame = variants('type', {
  message,
  early: shape({ ...round, message }),
  seal: shape(round),
  draft: shape({ ...round, part: text, isLast: flag }),
  verdict: shape(round, { length: count, refusal: shape({ message: text, blames: { enum: ['data', 'store'] } }) }),
  credit: shape({ key, from: role, to: role, lane, count }),
  record: shape({ key, index: count, record }),
  propose: shape({ key, record }),
  nudge: shape({ key }),
  withdraw: shape({ key }),
  command: shape({
    key,
    role,
    command: variants('verb', {
      cue: shape({ name: text, args: { type: 'array' } }, { ticket: text, turn: text }),
      turn: shape({ ticket: text }),
      inquire: shape({ ticket: text, inquiry: anything }),
      kill: shape({ error }),
      lose: shape({ error }),
      suspect: shape({}),
      clear: shape({}),
    }),
  }),
  reply: shape({ key, ticket: text }, { value: anything, error }),
  presence: shape(
    { offers: listOf(shape(offer, { version: text, anySize: flag })), lease: amount, vacancies: flag, leaving: flag },
    { actors: pairs(count), load: pairs(count), utilization: amount, speculates: flag },
  ),
  knock: shape({ actor: text }),
  answered: shape({ unit: text, key }, { receipt: text }),
  probe: shape({
    probe: shape({ id: text, origin: text, at: shape({ actor: text, call: text, method: text }), path: listOf(text) }),
  }),
  verb: variants(
    'verb',
    Object.fromEntries(
      Object.entries(verbs).map(([verb, items]) => [verb, shape({ args: tuple(items) }, { ticket: count })]),
    ),
  ),
  result: shape({ ticket: count }, { value: anything, error }),
  invite: shape({ key, id: text, store: text, ...offer }, { version: text, size }),
  answer: shape({ key, role, hash: text }, { version: text, refusal: text }),
});

export const readFrame: (value: unknown) => Frame = reader('frame', { ...frame, $defs });

export const readPacket: (value: unknown) => Packet = reader(
  'packet',
  shape({ from: process, seq: count, frames: { type: 'array' } }),
);
