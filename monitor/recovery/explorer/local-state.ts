import type { Envelope } from '../../envelope.js';
import type { Entry, Past } from '../../entries.js';
import { History } from '../../history.js';
import type { Edge, Machine } from '../../machine.js';
import type { MonitorSnapshot } from '../../monitor.js';
import { regionFor } from '../../offers.js';
import { Participant } from '../../participant.js';

/** The edge that each logged action took. */
const edges = new WeakMap<Entry, Edge>();

export const edgeTaken = (entry: Entry): Edge | undefined => edges.get(entry);

/** What a change did to a role: where it stands now, and what it sent or lost. */
export interface Change {
  readonly local: LocalState;
  readonly envelopes: readonly Envelope[];
}

/** A participant at one moment. Many states of a search share it, and so share the work of changing it. */
export class LocalState implements Past {
  readonly base = 0;
  readonly floor = 0;
  /** Every message that the role has taken, dropped or been given. */
  readonly held: readonly Envelope[];
  readonly #changes = new Map<unknown, Change>();
  #view: Participant | undefined;

  constructor(
    private readonly locals: LocalStates,
    readonly machine: Machine,
    private readonly snapshot: MonitorSnapshot,
    readonly entries: readonly Entry[],
    readonly waiting: readonly Envelope[],
    /** The same for local states that differ only in the epochs of their messages. */
    readonly shape: number,
  ) {
    const seen = entries.flatMap((entry) => (entry.kind === 'receive' || entry.kind === 'drop' ? entry.envelope : []));
    this.held = [...seen, ...waiting];
  }

  get name(): string {
    return this.machine.role.name;
  }

  get end(): number {
    return this.entries.length;
  }

  at(position: number): Entry | undefined {
    return this.entries[position];
  }

  /** Only for looking at. */
  get view(): Participant {
    return (this.#view ??= this.#restore());
  }

  /** Applies `work` to a copy of the participant. Calls with the same `key` must do the same. */
  change(key: unknown, work: (participant: Participant) => readonly Envelope[] | void, edge?: Edge): Change {
    let change = this.#changes.get(key);
    if (!change) {
      const participant = this.#restore();
      const envelopes = work(participant) ?? [];
      const action = edge && participant.history!.entries.findLast((entry) => 'time' in entry);
      if (action) edges.set(action, edge);
      this.#changes.set(key, (change = { local: this.locals.of(participant), envelopes }));
    }
    return change;
  }

  #restore(): Participant {
    const participant = new Participant(this.machine, new History());
    participant.history!.entries = [...this.entries];
    participant.monitor.restore(this.snapshot);
    for (const envelope of this.waiting) participant.mailbox.push(regionFor(participant.monitor, envelope), envelope);
    return participant;
  }
}

/** The local states of one search, each made once. */
export class LocalStates {
  readonly #known = new Map<string, LocalState>();
  readonly #numbers = new Map<unknown, number>();

  /** Where nothing is ever rolled back, the order of a role's past makes no difference to its future. */
  constructor(private readonly rollsBack: boolean) {}

  of({ machine, monitor, mailbox, history }: Participant): LocalState {
    const { entries } = history!;
    const snapshot = monitor.snapshot();
    const waiting = mailbox.list().sort(byChannel);
    const past = this.rollsBack
      ? entries.map((entry) => this.#entryText(entry))
      : entries.flatMap((entry) => ('region' in entry ? this.#stepText(entry) : [])).sort();
    const mail = waiting.map((envelope) => this.numberOf(envelope));
    const shape = this.#number(JSON.stringify([machine.role.name, snapshot, past, mail]));
    const envelopes = [...entries.flatMap((entry) => ('envelope' in entry ? entry.envelope : [])), ...waiting];
    const key = this.rollsBack ? `${shape} ${envelopes.map(({ epoch }) => epoch).join()}` : `${shape}`;
    let local = this.#known.get(key);
    if (!local) this.#known.set(key, (local = new LocalState(this, machine, snapshot, entries, waiting, shape)));
    return local;
  }

  /** The same for messages that differ only in their epochs. */
  numberOf(envelope: Envelope): number {
    let number = this.#numbers.get(envelope);
    if (number === undefined) {
      const { kind, from, to, label, lane, instance, turn, position } = envelope;
      number = this.#number(JSON.stringify([kind, from, to, label, lane, instance, turn, this.rollsBack && position]));
      this.#numbers.set(envelope, number);
    }
    return number;
  }

  #entryText(entry: Entry): string {
    return 'envelope' in entry ? `${entry.kind}${this.numberOf(entry.envelope)}` : this.#stepText(entry);
  }

  #stepText(entry: Entry): string {
    const edge = edges.get(entry);
    return edge ? `${this.#number(edge)}` : `${entry.kind}${'region' in entry ? entry.region : ''}`;
  }

  #number(thing: unknown): number {
    if (!this.#numbers.has(thing)) this.#numbers.set(thing, this.#numbers.size);
    return this.#numbers.get(thing)!;
  }
}

/** Only the order within a channel counts, and that among interrupts. */
function byChannel(a: Envelope, b: Envelope): number {
  if (a.kind === 'interrupt' || b.kind === 'interrupt') {
    return Number(a.kind === 'interrupt') - Number(b.kind === 'interrupt');
  }
  return a.lane - b.lane || compareText(a.from, b.from);
}

export const compareText = (a: string, b: string): number => Number(a > b) - Number(a < b);
