import { copy } from '../../core/copy.js';
import { SessionError, UsageError } from '../../core/errors.js';
import type { RoleEndpoint } from '../../roles/endpoint.js';
import { Interrupted, type Preemption } from '../../roles/messages.js';
import type { Cue, Occurrence } from '../../roles/request.js';
import type { LeaveMove, Move, StepMove, Submission } from '../frames.js';
import { isBackAtStart, isContending, leaveFreeBlocks } from '../holds.js';
import { MOVE, type Inquiries } from './inquiries.js';
import { judge } from './judge.js';
import { Presence } from './presence.js';
import { Transcript, type TranscriptData } from './transcript.js';

/**
 * One run of the code that stands in for a client. It takes the role's messages, and is given the client's moves as cues.
 * So it is replayed like any role, without its client, and no client can take a move back.
 */
export class ProxyRun {
  readonly #transcript: Transcript;
  /** The regions in which the role could send an opening, when it last asked what happens next. */
  #contending: ReadonlySet<number> = new Set();

  constructor(
    readonly me: RoleEndpoint,
    readonly inquiries: Inquiries,
    readonly timeout: number,
  ) {
    this.#transcript = new Transcript(me.saved as TranscriptData | undefined);
  }

  async play(): Promise<unknown> {
    const { me, inquiries } = this;
    const presence = new Presence(me, this.timeout, () => this.#goOnAlone());
    me.keepsBlocks = true;
    inquiries.begin(this.#transcript);
    inquiries.onPresence = () => presence.note();
    me.onClose = () => me.runner.host.queue.soon(() => inquiries.review());
    if (this.timeout < Infinity) presence.note();
    for (;;) {
      const occurrence = (await this.#next())!;
      if (this.timeout < Infinity && !('cue' in occurrence)) presence.resume();
      const move = 'cue' in occurrence ? this.#moveIn(occurrence) : void this.#note(occurrence);
      if (move?.type === 'finish') return move.result;
      if (move) await this.#make(move);
    }
  }

  async #next(): Promise<Occurrence> {
    const { me, inquiries } = this;
    const { monitor } = me.runner;
    leaveFreeBlocks(monitor);
    if (!me.runner.replaying) me.runner.sweep();
    if (monitor.machine.races)
      this.#contending = new Set(
        monitor
          .active()
          .filter(isContending)
          .map(({ region }) => region.index),
      );
    const room = inquiries.room();
    if (room) await room;
    const next =
      monitor.mayStop && !this.#isResting
        ? me.listen('cued', undefined, { cues: 'always', name: MOVE, isOwed: true })
        : me.next({ cues: 'always' });
    if (me.requests.length > 0) inquiries.review();
    return next as Promise<Occurrence>;
  }

  get #isResting(): boolean {
    return this.#transcript.data.isResting && isBackAtStart(this.me.runner.monitor);
  }

  #note(occurrence: Preemption): void {
    const region = this.me.runner.latestRegion?.index ?? 0;
    if ('label' in occurrence)
      this.#transcript.add({
        type: 'message',
        region,
        ...occurrence,
        ...(this.#contending.has(region) && { verdict: true }),
      });
    else this.#transcript.add({ type: 'crashed' in occurrence ? 'switch' : 'confirm', region });
  }

  /** The role may have moved on since the move was judged. */
  #moveIn({ cue, args }: Cue): Submission | undefined {
    const { runner } = this.me;
    if (cue !== MOVE) return void runner.cues!.refuse(new UsageError('A client plays it, and takes its own cues.'));
    const move = args[0] as Submission;
    return judge(runner, this.#transcript, move) === 'valid' ? move : undefined;
  }

  async #make(move: Exclude<Submission, { type: 'finish' }>): Promise<void> {
    const { nonce } = move;
    if (move.type === 'step') return this.#step(move, nonce);
    if (move.type === 'leave') return this.#leave(move, nonce);
    this.#transcript.add({ type: 'save', nonce });
    this.#transcript.startAt(move.position, move.state);
    this.me.save(this.#transcript.data);
  }

  async #step({ type, region, action, peer, label, payload, inputs }: StepMove, nonce: string): Promise<void> {
    try {
      await this.me.act(action, peer, label, copy(payload));
    } catch (error) {
      if (error instanceof Interrupted) return this.#note(error.by);
      throw error;
    }
    this.#transcript.add({ type, region, action, peer, label, payload, inputs, nonce });
  }

  #leave({ type, region }: LeaveMove, nonce: string): void {
    const { monitor } = this.me.runner;
    const block = leaveFreeBlocks(monitor).find((held) => held.region.index === region);
    if (block) monitor.position!.moveTo(block.next!);
    this.#transcript.add({ type, region, nonce, ...(!block && { rests: true }) });
  }

  /** A role that has nothing left to do needs no client. Any other is gone for good. */
  #goOnAlone(): void {
    const { me, inquiries, timeout } = this;
    const { runner } = me;
    const { monitor, name } = runner;
    if (!monitor.mayStop) {
      const message = `The client of ${name} has been away for ${timeout} ms.`;
      return runner.host.lose(name, new SessionError('role-lost', message, { role: name }));
    }
    if (this.#isResting) return;
    const move: Move = isBackAtStart(monitor) ? { type: 'leave', region: 0 } : { type: 'finish' };
    inquiries.submit({ ...move, nonce: '', cursor: this.#transcript.cursor });
  }
}
