// What each message leaves in the histories. These are classes because V8 watches every object literal, and once most of
// its objects have lived long it makes all later ones in the old heap, which triples the cost of a message.
import type { Envelope } from './envelope.js';
import type { Entry, Received, Sent } from './entries.js';

/** Its fields are only declared, or each would be set twice: to `undefined` first, in a call of its own. */
export class SealedEnvelope implements Envelope {
  declare readonly kind: Envelope['kind'];
  declare readonly from: string;
  declare readonly to: string;
  declare readonly label: string;
  declare readonly payload: readonly unknown[];
  declare readonly lane: number;
  declare readonly instance: readonly number[];
  declare readonly turn: number;
  declare readonly position: number;
  declare readonly epoch: number;
  declare arrival: number;

  constructor(
    kind: Envelope['kind'],
    from: string,
    to: string,
    label: string,
    payload: readonly unknown[],
    lane: number,
    instance: readonly number[],
    turn: number,
    position: number,
    epoch: number,
  ) {
    this.kind = kind;
    this.from = from;
    this.to = to;
    this.label = label;
    this.payload = payload;
    this.lane = lane;
    this.instance = instance;
    this.turn = turn;
    this.position = position;
    this.epoch = epoch;
    this.arrival = 0;
  }
}

export class SendRecord implements Sent {
  readonly kind = 'send';

  constructor(
    readonly region: number,
    readonly time: number,
    readonly envelope: Envelope,
    readonly receivers: readonly string[] | undefined,
  ) {}
}

export class ReceiveRecord implements Received {
  readonly kind = 'receive';

  constructor(
    readonly region: number,
    readonly time: number,
    readonly envelope: Envelope,
    readonly retained: boolean,
  ) {}
}

/** The entry without classes, for storing. */
export function plainEntry(entry: Entry): Entry {
  return 'envelope' in entry ? { ...entry, envelope: { ...entry.envelope } } : entry;
}
