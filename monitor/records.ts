// What each message leaves in the histories. These are classes because V8 watches every object literal, and once most of
// its objects have lived long it makes all later ones in the old heap, which triples the cost of a message.
import type { Envelope } from './envelope.js';
import type { Entry, Received, Sent } from './entries.js';

export class SealedEnvelope implements Envelope {
  arrival = 0;

  constructor(
    readonly kind: Envelope['kind'],
    readonly from: string,
    readonly to: string,
    readonly label: string,
    readonly payload: readonly unknown[],
    readonly lane: number,
    readonly instance: readonly number[],
    readonly turn: number,
    readonly position: number,
    readonly epoch: number,
  ) {}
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
