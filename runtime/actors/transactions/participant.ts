import { TransientMap } from '../../core/transient-map.js';
import type { Activation } from '../activation.js';
import type { PendingChanges } from '../backend.js';
import { NO_CHAIN } from '../request.js';
import type { Site } from '../site.js';
import type { Decision, Released } from '../verbs.js';
import { LockSet, WHOLE } from './claims.js';
import { Prepared } from './prepared.js';
import { Share } from './share.js';

/** The actors of this process in transactions, wherever those are coordinated. */
export class Participant {
  /** By the id of its attempt. */
  readonly #shares = new TransientMap<string, Share>();
  readonly #prepared = new Set<Prepared>();
  /** It lets no further transaction in. */
  isClosing = false;

  constructor(readonly site: Site) {
    site.offer({
      lock: (from, id, actor, claim) => {
        const share = this.#shareOf(from, id);
        return share.unlessStopped(share.partFor(actor)?.waitFor(claim) ?? Promise.resolve(undefined));
      },
      call: (from, id, call, invocation) => {
        const share = this.#shareOf(from, id);
        return share.unlessStopped(
          share.partFor(invocation.actor)?.run(call, invocation) ?? Promise.resolve(undefined),
        );
      },
      verify: (from, id, actor) => Promise.resolve(this.#shareOf(from, id).verify(actor)),
      decide: (_, id) => {
        for (const prepared of this.#prepared) if (prepared.id === id) prepared.decide(true);
      },
      prepare: (_, id, committer) => this.#prepare(id, committer),
      unlock: (_, id) => this.#shares.get(id)?.unlock(),
      commit: (_, id, decision) => this.#commit(id, decision),
      release: (_, id, confirm) => this.#release(id, confirm),
    });
    site.onLoss((process) => this.#onLoss(process));
  }

  get isBusy(): boolean {
    return this.#shares.size + this.#prepared.size > 0;
  }

  /** Before the actors leave memory. What is prepared stays in the store. */
  stop(): void {
    this.isClosing = true;
    for (const share of this.#shares.values()) share.stop('loss');
    this.#prepared.clear();
  }

  /** For an actor that is loaded with pending changes. Nobody knows any more what they had locked. */
  restore(actor: Activation, id: string, pending: PendingChanges, isCommitted: boolean): void {
    const prepared = new Prepared(this.site, actor, id, new LockSet().add(WHOLE), pending, this.#prepared);
    if (isCommitted) prepared.decide(true);
    else void prepared.resolve();
  }

  #shareOf(coordinator: string, id: string): Share {
    let share = this.#shares.get(id);
    if (share) return share;
    share = new Share(this.site, id, coordinator);
    if (this.isClosing || this.site.isGone(coordinator)) share.stop('loss');
    else this.#shares.set(id, share);
    return share;
  }

  #take(id: string): Share | undefined {
    const share = this.#shares.get(id);
    this.#shares.delete(id);
    return share;
  }

  async #prepare(id: string, committer: string | undefined): Promise<string[] | undefined> {
    const settling = this.#shares.get(id)?.dependencies.settled();
    if (settling) {
      if (this.#shares.get(id)!.isReadOnly) this.#shares.get(id)!.unlock();
      await settling;
    }
    const share = this.#take(id);
    if (!share || share.stoppedBy) return void share?.release();
    const prepared: string[] = [];
    for (const [name, { actor, held, changes }] of share.parts) {
      if (!changes) continue;
      const pending = { committer: committer!, coordinator: share.coordinator, changes };
      actor.keeper!.prepared(id, pending);
      new Prepared(this.site, actor, id, held, pending, this.#prepared);
      prepared.push(name);
    }
    share.release();
    if (prepared.length > 0 && this.site.isGone(committer!)) this.#onLoss(committer!);
    await this.site.mesh?.confirmed();
    return prepared;
  }

  /** The locks go before the store has the commit. Whatever comes to depend on it is later in the same journal. */
  async #commit(id: string, { prepared, tells, receipt, hasShare, onCommit }: Decision): Promise<boolean> {
    const { backend, directory } = this.site.context;
    const settling = this.#shares.get(id)?.dependencies.settled();
    if (settling) {
      this.#shares.get(id)!.unlock();
      await settling;
    }
    const share = this.#take(id);
    if (share ? share.stoppedBy : hasShare || this.site.isStopped) return (share?.release(), false);
    share?.commit();
    for (const actor of prepared) backend.send(actor, { kind: 'decision', transaction: id, isCommitted: true });
    for (const { actor, method, args, trace } of tells) {
      const request = { id: directory.newId(), method, args, chain: NO_CHAIN, replyTo: undefined, trace };
      backend.send(actor, { kind: 'request', request });
    }
    if (receipt) this.site.mesh!.keep(receipt);
    const stored = backend.stored();
    onCommit?.();
    await stored;
    return true;
  }

  async #release(id: string, confirm: boolean): Promise<Released> {
    const share = this.#take(id);
    const wasIntact = share !== undefined && share.stoppedBy !== 'loss';
    const claims = [...((!confirm && share?.parts) || [])].map(([actor, { needed }]) => [actor, needed] as const);
    share?.release();
    if (!share) for (const prepared of this.#prepared) if (prepared.id === id) void prepared.resolve();
    if (!confirm) return { wasIntact, claims };
    await share?.dependencies.settled();
    await this.site.mesh?.confirmed();
    return { wasIntact: wasIntact && !share.dependencies.isBroken, claims };
  }

  #onLoss(process: string): void {
    if (this.site.isStopped) return this.stop();
    for (const share of this.#shares.values()) if (share.coordinator === process) this.#take(share.id)!.release();
    for (const prepared of this.#prepared) {
      const { committer, coordinator } = prepared.pending;
      if (committer === process || coordinator === process) void prepared.resolve();
    }
  }
}
