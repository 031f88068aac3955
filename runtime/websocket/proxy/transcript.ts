import { SessionError } from '../../core/errors.js';
import { fingerprintOf } from '../../core/fingerprint.js';
import { encodeWithin } from '../../core/values.js';
import { voidsMoves, type Cursor, type Entry, type News } from '../frames.js';

/** Beyond so many entries since a save, the older half goes. */
const MOST_ENTRIES = 10_000;
/** A page ends with the entry that takes it past so many characters. */
const FULL_PAGE = 131_072;

/** All of a transcript, as plain data. A stored session has it in the snapshots of its role. */
export interface TranscriptData {
  /** The position of the first entry. */
  base: number;
  /** What the client has saved there. Nothing at the very beginning, and `null` once older entries have been dropped. */
  state: string | undefined | null;
  entries: string[];
  /** One for the base, and one after each entry. */
  digests: string[];
  /** The position after the latest entry that voids moves. */
  barrier: number;
  /** The same for the role's own steps. */
  stepped: number;
  /** The role has taken no step since it last came to rest. */
  isResting: boolean;
}

/** What has happened to a role, in order, for its client to follow. A replay of the role builds the same again. */
export class Transcript {
  /** Characters of the steps among its entries. It limits what a client can make the server keep. */
  size = 0;

  constructor(
    readonly data: TranscriptData = {
      base: 0,
      state: undefined,
      entries: [],
      digests: [''],
      barrier: 0,
      stepped: 0,
      isResting: true,
    },
  ) {}

  get end(): number {
    return this.data.base + this.data.entries.length;
  }

  get cursor(): Cursor {
    return { position: this.end, digest: this.data.digests.at(-1)! };
  }

  has({ position, digest }: Cursor): boolean {
    return this.data.digests[position - this.data.base] === digest;
  }

  add(entry: Entry): void {
    const { data } = this;
    const text = encodeWithin(entry, Infinity, () => `The message ${'label' in entry ? entry.label : ''}()`);
    data.entries.push(text);
    data.digests.push(fingerprintOf(data.digests.at(-1) + text));
    if (voidsMoves(entry)) data.barrier = this.end;
    if (entry.type === 'step') [data.stepped, this.size] = [this.end, this.size + text.length];
    if (entry.type !== 'save') data.isResting = 'rests' in entry;
    if (data.entries.length > MOST_ENTRIES) this.startAt(data.base + MOST_ENTRIES / 2, null);
  }

  startAt(position: number, state: string | null): void {
    const { data } = this;
    for (const list of [data.entries, data.digests]) list.splice(0, position - data.base);
    Object.assign(data, { base: position, state });
    this.size = 0;
  }

  /** Throws if the client has to start again, and cannot. */
  after(cursor: Cursor | undefined): Omit<News, 'timeLeft'> {
    const { base, state, entries, digests } = this.data;
    const goesOn = cursor !== undefined && this.has(cursor);
    if (!goesOn && state === null) {
      const message = `The role has taken more than ${MOST_ENTRIES} steps without saving, so its client cannot start again. Call \`save\` in its loop.`;
      throw new SessionError('cannot-recover', message);
    }
    const first = goesOn ? cursor.position - base : 0;
    let last = first;
    for (let size = 0; last < entries.length && size < FULL_PAGE;) size += entries[last++]!.length;
    return {
      ...(!goesOn && { start: { position: base, state: state! } }),
      entries: entries.slice(first, last),
      cursor: { position: base + last, digest: digests[last]! },
      hasMore: last < entries.length,
    };
  }
}
