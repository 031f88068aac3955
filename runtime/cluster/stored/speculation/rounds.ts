// Roles that have taken each other's unstored messages are committed together, so the store never has a message's
// receive without its send. Each process *seals* what its roles have done, and the leader commits all of that at once.
import { StoreRefusal } from '../../../durability/refusal.js';
import type { Peers } from '../../peers/peers.js';
import type { RoundFrame, SpeculationFrame } from '../../wire/frames.js';
import { decode, encode } from '../../../core/values.js';
import { merged, type Contents } from '../draft.js';
import type { StoredReplica } from '../stored-replica.js';
import { ROUND } from '../unit.js';

type Round = Pick<RoundFrame, 'key' | 'term' | 'round'>;
type Verdict = Extract<RoundFrame, { type: 'verdict' }>;

/** A character takes at most so many bytes in a frame. */
const BYTES_IN_A_CHARACTER = 6;

/** Answers a frame of a round in which this process takes no part. */
export function decline(peers: Peers, frame: SpeculationFrame, from: string): void {
  const { type, key, term, round } = frame;
  if (type === 'seal' || (type === 'draft' && frame.isLast)) peers.send(from, { type: 'verdict', key, term, round });
}

/** The joint commits of one session in one term. One is under way at a time, and the loops of all members wait for it. */
export class Rounds {
  /** The latest round that this process has sealed, or that has come to nothing. Its messages since are of a later one. */
  sealed = 0;
  /** The latest that was committed. */
  stored = 0;
  readonly term: number;
  /** The latest that another process has begun. */
  #begun = 0;
  /** At the leader, for the round that is begun: by process, the parts of its draft and whether that is all. */
  readonly #drafts = new Map<string, { readonly parts: string[]; isWhole: boolean }>();
  #verdict: Verdict | undefined;
  #onNews: (() => void) | undefined;
  #isUnderWay = false;

  constructor(
    readonly replica: StoredReplica,
    /** The first is the leader. */
    readonly members: readonly string[],
  ) {
    this.term = replica.log.term;
  }

  /** Another process waits for this one to seal. */
  get isAwaited(): boolean {
    return this.#begun > this.sealed;
  }

  get lacksMember(): boolean {
    return this.members.some((process) => this.replica.peers.isGone(process));
  }

  get #others(): string[] {
    const { self } = this.replica.peers;
    return this.members[0] === self ? this.members.slice(1) : this.members.slice(0, 1);
  }

  hear(frame: RoundFrame, from: string): void {
    const { round } = frame;
    if (!this.#others.includes(from) || round < this.sealed || (round === this.sealed && !this.#isUnderWay))
      return decline(this.replica.peers, frame, from);
    this.#begun = Math.max(this.#begun, round);
    if (frame.type === 'draft') {
      const draft = this.#drafts.get(from) ?? { parts: [], isWhole: false };
      draft.parts.push(frame.part);
      draft.isWhole = frame.isLast;
      this.#drafts.set(from, draft);
    } else if (frame.type === 'verdict' && round === this.sealed) {
      this.#verdict = frame;
    } else if (frame.type === 'verdict') {
      this.giveUp();
    }
    if (round > this.sealed) this.replica.wake();
    this.review();
  }

  /** Has a round that is under way look at its members again. */
  review(): void {
    this.#onNews?.();
  }

  /** Lets those go on who wait for this process to seal. */
  giveUp(): void {
    if (!this.isAwaited || this.#isUnderWay) return;
    this.sealed = this.#begun;
    this.#drafts.clear();
    this.#tell({ type: 'verdict', ...this.#round });
  }

  get #round(): Round {
    return { key: this.replica.key, term: this.term, round: this.sealed };
  }

  #tell(frame: RoundFrame, processes: readonly string[] = this.#others): void {
    for (const process of processes) this.replica.peers.send(process, frame);
  }

  /** Seals at once. Like `append`, it says whether the store has the contents, and brings the log up to date. */
  async commit(contents: Contents, owns: readonly string[], onCommit: () => void): Promise<boolean> {
    const round = (this.sealed = Math.max(this.sealed + 1, this.#begun));
    const note = (): void => {
      this.stored = round;
      onCommit();
    };
    this.#isUnderWay = true;
    try {
      const isLeader = this.members[0] === this.replica.peers.self;
      return await (isLeader ? this.#lead(contents, owns, note) : this.#follow(contents, note));
    } finally {
      this.#isUnderWay = false;
      this.#verdict = undefined;
      this.#drafts.clear();
    }
  }

  /** Resolves when the condition holds, or when the round cannot go on. */
  async #until(condition: () => boolean): Promise<void> {
    const { replica } = this;
    const isStopped = (): boolean => replica.isOver || this.#others.some((process) => replica.peers.isGone(process));
    while (!condition() && !this.#verdict && !isStopped())
      await new Promise<void>((resolve) => (this.#onNews = resolve));
  }

  async #lead(own: Contents, owns: readonly string[], onCommit: () => void): Promise<boolean> {
    const { replica } = this;
    const [others, round] = [this.#others, this.#round];
    const hasAll = (): boolean => others.every((process) => this.#drafts.get(process)?.isWhole);
    this.#tell(
      { type: 'seal', ...round },
      others.filter((process) => !this.#drafts.has(process)),
    );
    let verdict: Verdict = { type: 'verdict', ...round };
    try {
      await this.#until(hasAll);
      if (!hasAll() || replica.isOver) return false;
      const drafts = others.map((process) => decode<Contents>(this.#drafts.get(process)!.parts.join('')));
      const { records, rows, inbox } = merged([own, ...drafts]);
      if (others.length > 0) rows.put.push([ROUND, nameOf(round)]);
      const isDone = await replica.append(records, { owns, rows, inbox }, onCommit);
      if (isDone) verdict = { ...verdict, length: replica.log.length };
      return isDone;
    } catch (error) {
      if (error instanceof StoreRefusal)
        verdict = { ...verdict, refusal: { message: error.message, blames: error.blames } };
      throw error;
    } finally {
      this.#tell(verdict);
    }
  }

  async #follow({ records, rows, inbox }: Contents, onCommit: () => void): Promise<boolean> {
    const { replica } = this;
    const { peers, reader, log, key } = replica;
    const [text, round] = [encode({ records, rows, inbox }), this.#round];
    const size = Math.floor(peers.tuning.maxFrameSize / BYTES_IN_A_CHARACTER);
    for (let at = 0; at < text.length; at += size)
      this.#tell({ type: 'draft', ...round, part: text.slice(at, at + size), isLast: at + size >= text.length });
    await this.#until(() => false);
    if (replica.isOver) return false;

    const verdict = this.#verdict;
    if (verdict?.refusal) throw new StoreRefusal(verdict.refusal.message, verdict.refusal.blames);
    if (verdict && verdict.length === undefined) return false;
    // A leader that is gone commits no more, so the store has the last word.
    if (!verdict && (await peers.client!.read(key, { rows: { keys: [ROUND] } }))?.rows.get(ROUND) !== nameOf(round))
      return false;
    onCommit();
    reader.applyHeard();
    if (log.length < (verdict?.length ?? Infinity)) await reader.readIfCurrent({});
    return true;
  }
}

const nameOf = ({ term, round }: Round): string => `${term}.${round}`;
