import type { Outcome } from '../../core/actor-port.js';
import { sharedController } from '../../core/platform.js';
import type { Activation } from '../activation.js';
import type { Changes } from '../backend.js';
import { install } from '../install.js';
import type { Site } from '../site.js';
import type { Interruption, Invocation, Reply } from '../verbs.js';
import { Workspace, type Scope } from '../workspace.js';
import { Dependencies } from './dependencies.js';
import { entryClaim } from './entry.js';
import { LockSet, type Claim } from './claims.js';
import { Locks, type Locker } from './locks.js';

/** What one attempt at a transaction has in this process. */
export class Share {
  /** By actor. */
  readonly parts: Map<string, Part> = new Map();
  /** It runs nothing more. Its locks stay until it is released. */
  stoppedBy: Interruption | 'release' | undefined;
  readonly dependencies: Dependencies = new Dependencies(() => this.stop('loss'));
  #isUnlocked = false;
  readonly #pending = new Set<(nothing: undefined) => void>();
  #controller: AbortController | undefined;

  constructor(
    readonly site: Site,
    readonly id: string,
    readonly coordinator: string,
  ) {}

  get signal(): AbortSignal {
    this.#controller ??= sharedController();
    if (this.stoppedBy) this.#abortSignal();
    return this.#controller.signal;
  }

  get isReadOnly(): boolean {
    return [...this.parts.values()].every(({ changes }) => !changes);
  }

  /** Nothing, if it has been stopped. That happens here if the actor has left this process since it was found. */
  partFor(actor: string): Part | undefined {
    const activation = this.site.host.activations.get(actor);
    if (!activation || this.parts.get(actor)?.actor.isStopped) this.stop('loss');
    if (this.stoppedBy) return undefined;
    if (!this.parts.has(actor)) this.parts.set(actor, new Part(this, activation!));
    return this.parts.get(actor);
  }

  /** Its calls go on while the store is asked for mail, which would have had to come first. */
  verify(name: string): void {
    const { mesh, host, self } = this.site;
    const actor = this.partFor(name)?.actor;
    if (!actor) return;
    const [{ nextSeq }, check] = [actor, new Dependencies(() => {})];
    this.dependencies.add(check);
    void mesh!.find(name).then((process) => {
      if (process === self && host.activations.get(name) === actor && actor.nextSeq === nextSeq && !actor.queue.size)
        check.onCommit();
      else check.onAbort();
    });
  }

  unlessStopped<Value>(work: Promise<Value>): Promise<Value | undefined> {
    return new Promise((resolve, reject) => {
      if (this.stoppedBy) resolve(undefined);
      this.#pending.add(resolve);
      work.then(
        (value) => (this.#pending.delete(resolve), resolve(value)),
        (error: unknown) => (this.#pending.delete(resolve), reject(error)),
      );
    });
  }

  stop(cause: Interruption | 'release'): void {
    if (this.stoppedBy) return;
    this.stoppedBy = cause;
    if (cause !== 'release') this.site.tell(this.coordinator, 'interrupt', this.id, cause);
    for (const resolve of this.#pending) resolve(undefined);
    this.#abortSignal();
    if (!this.#isUnlocked) return;
    // All who have seen its changes stop before anybody is let in.
    this.dependencies.onAbort();
    this.#leave();
  }

  /** For one whose calls are through, and that has yet to be committed here. Other transactions go on from its changes. */
  unlock(): void {
    if (this.stoppedBy || this.#isUnlocked) return;
    this.#isUnlocked = true;
    for (const part of this.parts.values()) part.unlock();
  }

  commit(): void {
    for (const { actor, changes } of this.parts.values()) if (changes) install(actor, changes);
    this.dependencies.onCommit();
    this.release();
  }

  release(): void {
    this.stop('release');
    if (!this.#isUnlocked) this.#leave();
  }

  #leave(): void {
    for (const part of this.parts.values()) part.actor.locks?.release(part);
  }

  #abortSignal(): void {
    this.#controller?.abort(new DOMException('This run of the transaction is over.', 'AbortError'));
  }
}

/** The same, for one actor. */
export class Part implements Locker, Scope {
  readonly id: string;
  readonly held: LockSet = new LockSet();
  readonly workspace: Workspace;
  #refused: Claim | undefined;
  #granted: Promise<true> | undefined;
  /** By whom the coordinator has heard that its locks are wanted. */
  #wantedBy: 'younger' | 'older' | undefined;

  constructor(
    readonly share: Share,
    readonly actor: Activation,
  ) {
    this.id = share.id;
    this.workspace = new Workspace(actor, this);
  }

  get signal(): AbortSignal {
    return this.share.signal;
  }

  get changes(): Changes | undefined {
    return this.workspace.changes;
  }

  get earlier(): readonly Locker[] {
    return this.actor.locks?.uncommitted ?? [];
  }

  /** What the next attempt should wait for. */
  get needed(): Claim {
    return new LockSet().add(this.held.claim).add(this.#refused ?? {}).claim;
  }

  waitFor(claim: Claim): Promise<true> {
    if (this.#granted) return this.#granted;
    let grant!: (isGranted: true) => void;
    const granted = (this.#granted = new Promise<true>((resolve) => (grant = resolve)));
    Locks.of(this.actor).wait(this, claim, () => {
      this.#granted = this.#wantedBy = undefined;
      // A rollback would put earlier calls back behind the lock.
      this.actor.timeline?.pin();
      grant(true);
    });
    return granted;
  }

  lock(claim: Claim): boolean {
    const { share } = this;
    if (share.stoppedBy) return false;
    if (this.held.isWhole || Locks.take(this.actor, this, claim)) return (this.#dependOnEarlier(), true);
    this.#refused = claim;
    share.stop('conflict');
    return false;
  }

  unlock(): void {
    const locks = this.actor.locks!;
    if (!this.changes) return locks.release(this);
    this.#dependOnEarlier();
    locks.unlock(this);
  }

  /** Each of those depends on the one before it, so the last stands for all. */
  #dependOnEarlier(): void {
    const last = this.earlier.at(-1) as Part | undefined;
    if (last) this.share.dependencies.add(last.share.dependencies);
  }

  onLoss(): void {
    this.share.stop('loss');
  }

  onWanted(isByOlder: boolean): void {
    const { site, coordinator } = this.share;
    // One that has the whole actor has been declared, or has given way often enough.
    if (this.#wantedBy === 'older' || (!isByOlder && (this.#wantedBy ?? this.held.isWhole))) return;
    this.#wantedBy = isByOlder ? 'older' : 'younger';
    site.tell(coordinator, 'wanted', this.id, this.actor.address.id, isByOlder);
  }

  async run(call: number, invocation: Invocation): Promise<Reply | undefined> {
    const { actor, share } = this;
    const { backend } = actor.context;
    const { disturbances } = backend;
    backend.count?.(actor.address.id, `@${share.coordinator}`);
    if (!this.lock(entryClaim(actor.definition, invocation.method))) return undefined;
    if (disturbances) await disturbances.delay();
    const told = invocation.afterTells && share.site.mesh!.told();
    if (told) await told;
    if (share.stoppedBy) return undefined;
    const reply = await this.workspace.run(call, invocation);
    if (!share.stoppedBy && disturbances?.crashes(actor.address.id, invocation.method)) share.stop('loss');
    return reply;
  }

  async invoke(caller: number, invocation: Invocation): Promise<Outcome | undefined> {
    const { share } = this;
    if (share.stoppedBy) return undefined;
    const { site, coordinator, id } = share;
    return share.unlessStopped(site.ask(coordinator, 'invoke', id, caller, invocation));
  }
}
