import type { Outcome, Receipt } from '../../core/actor-port.js';
import type { Hold } from '../../core/holds.js';
import { addressWithId, Reference, type Address } from '../../core/reference.js';
import { Outstanding } from '../outstanding.js';
import { Lost, type Site } from '../site.js';
import type { Interruption, Invocation, Reply } from '../verbs.js';
import { Acquisition } from './acquisition.js';
import { CallTree, type CallNode } from './call-tree.js';
import { WHOLE } from './claims.js';
import { entryClaim } from './entry.js';
import type { Plan } from './plan.js';

/** The committer was lost while it committed. Only the store can say whether it did. */
export interface Doubt {
  readonly committer: string;
  readonly receipt: Receipt;
  readonly result: unknown;
}

/** After an interruption, nothing has changed and the transaction may run again. */
export type Ending = Outcome | Interruption | Doubt;

/** The code of a transaction. */
export interface Work {
  run(attempt: Attempt): Promise<unknown>;
  /** A call that it does not permit is a conflict. `tells` are those that wait for the commit. */
  permits?(call: CallNode, tells: readonly Invocation[]): boolean;
  /** With this, the coordinator's own process commits, and with it whatever this writes. */
  onCommit?(): void;
}

/** One attempt at a transaction, at its coordinator. Every call passes through here, also those between actors. */
export class Attempt {
  /** That of an older attempt is less. */
  readonly id: string;
  /** The calls and tells of its own code, which the commit waits for. */
  readonly outstanding: Outstanding = new Outstanding();
  #phase: 'finding' | 'locking' | 'running' | 'preparing' | 'committing' | 'over' = 'finding';
  readonly #calls = new CallTree();
  /** By process, how many of its calls are running there. */
  readonly #participants = new Map<string, number>();
  /** The processes in which it has changes, each with whether others wait for those. */
  readonly #writers = new Map<string, boolean>();
  readonly #tells: Invocation[] = [];
  /** By actor, those that are being looked for, each with the method that is to be called. */
  readonly #sought = new Map<string, readonly [Address, string]>();
  #acquisition: Acquisition | undefined;
  /** The actors of its calls in order, while it is ahead of the store. */
  #called: string[] | undefined;
  /** For the unnamed actors that pass through here, as a participant that only reads lets go before the commit. */
  #hold: Hold | undefined;
  #isWanted = false;

  constructor(
    readonly site: Site,
    readonly plan: Plan,
    readonly work: Work,
    readonly receipt: Receipt | undefined,
    readonly onEnd: (ending: Ending) => void,
  ) {
    const { backend, directory } = site.context;
    this.id = `${Math.floor(backend.now()).toString(36).padStart(9, '0')}-${directory.newId()}`;
  }

  /** Its code may call actors. */
  get isRunning(): boolean {
    return this.#phase === 'running';
  }

  get isAborted(): boolean {
    return this.#phase === 'over';
  }

  /** Nothing can stop it any more. */
  get isCommitting(): boolean {
    return this.#phase === 'committing';
  }

  /** What it waits for, unless that is its own code. */
  get awaited(): string | undefined {
    const some = (names: readonly string[]): string => names.slice(0, 5).join(', ') + (names.length > 5 ? ', …' : '');
    if (this.#sought.size > 0) return `a process that hosts ${some([...this.#sought.keys()])}`;
    if (this.#phase === 'locking') return `the lock on ${some(this.#acquisition!.awaited)}`;
    if (this.#phase !== 'running') return `an answer from ${some([...this.#participants.keys()])}`;
    const { running } = this.#calls;
    return running.length > 0 ? `the call ${some(running)}` : undefined;
  }

  start(): void {
    this.#perform().catch((error: unknown) => this.fail(error));
  }

  async #perform(): Promise<void> {
    if (this.plan.claims.size > 0) await this.#lock();
    if (this.#phase === 'over') return;
    this.#phase = 'running';
    const result = await this.work.run(this);
    while (!this.outstanding.isEmpty) await this.outstanding.drain(this.site.context.scheduler);
    if (this.isRunning) await this.#commit(result);
  }

  async #lock(): Promise<void> {
    const { site, plan, id } = this;
    const unplaced = [...plan.claims.values()].filter(({ target }) => !plan.places.has(target.id));
    if (unplaced.length > 0) await Promise.all(unplaced.map(({ target }) => this.#find(target, '')));
    if (this.#phase === 'over') return;
    this.#phase = 'locking';
    const request = (actor: string, onGranted: () => void): void => {
      const process = plan.places.get(actor)!;
      this.#participants.set(process, 0);
      site.ask(process, 'lock', id, actor, plan.claims.get(actor)!.claim).then(
        (isGranted) => isGranted && onGranted(),
        (error: unknown) => this.fail(error),
      );
    };
    await new Promise<void>((onHeld) => {
      (this.#acquisition = new Acquisition(site.alarms, [...plan.claims.keys()], request, onHeld)).start();
    });
  }

  async #find(target: Address, method: string): Promise<string | undefined> {
    let process = this.site.locate(target, () => this.#phase !== 'over');
    if (typeof process !== 'string') {
      this.#sought.set(target.id, [target, method]);
      this.#giveWayIfSlow();
      process = (await process)!;
      if (this.#phase === 'over') return undefined;
      this.#sought.delete(target.id);
    }
    this.plan.places.set(target.id, process);
    return process;
  }

  /** With `speculate`, the first attempt goes straight to where an actor last was. One that is declared may not fail so. */
  get #isAhead(): boolean {
    return !!this.site.context.backend.speculator && this.plan.mayGuess;
  }

  #guess({ id: actor }: Address): string | undefined {
    const { site, plan } = this;
    const process = this.#isAhead ? site.guess(actor) : undefined;
    if (process === undefined) return undefined;
    plan.places.set(actor, process);
    this.#count(process, 0);
    this.#verify(process, actor);
    return process;
  }

  #verify(process: string, actor: string): void {
    this.site.ask(process, 'verify', this.id, actor).catch((error: unknown) => this.fail(error));
  }

  /** Plain calls come after the tells that their caller knows of. Another actor may have told this one since its last call. */
  #inOrder(process: string, invocation: Invocation): Invocation {
    if (!this.#isAhead) return invocation;
    const { actor } = invocation;
    const called = (this.#called ??= []);
    if (this.work.onCommit && called.includes(actor) && called.at(-1) !== actor) this.#verify(process, actor);
    called.push(actor);
    return { ...invocation, afterTells: true };
  }

  // While its code runs.

  /** Gives nothing unless the attempt goes on. An error ends it, whether or not its caller would catch it. */
  async call(caller: number, invocation: Invocation): Promise<Outcome | undefined> {
    try {
      let reply = await this.#send(caller, invocation);
      while (reply?.tail) reply = await this.#send(caller, reply.tail);
      return reply && this.isRunning ? { value: reply.value } : undefined;
    } catch (error) {
      return void this.fail(error);
    }
  }

  async #send(caller: number, invocation: Invocation): Promise<Reply | undefined> {
    const { site, plan } = this;
    if (!this.isRunning) return undefined;
    const target = this.#addressOf(invocation.actor);
    plan.admit(target, invocation.method);
    this.#keep(invocation);
    const node = this.#calls.begin(caller, target, invocation.method);
    if (this.work.permits?.(node, this.#tells) === false) return void this.interrupt('conflict');
    // A loop of calls in this process must not keep its own timeout from firing.
    const pause = site.context.scheduler.pace();
    if (pause) await pause;
    if (!this.isRunning) return undefined;
    const process = plan.places.get(target.id) ?? this.#guess(target) ?? (await this.#find(target, invocation.method));
    if (process === undefined || !this.isRunning) return undefined;
    this.#count(process, 1);
    const reply = await site.ask(process, 'call', this.id, node.number, this.#inOrder(process, invocation));
    if (!reply || !this.isRunning) return undefined;
    this.#count(process, -1);
    this.#keep(invocation, reply.value);
    if (reply.hasWritten) this.#writers.set(process, reply.isContended || this.#writers.get(process) === true);
    if (reply.tells.length > 0) await this.tell(reply.tells);
    this.#calls.end(node, reply.isQuery);
    return reply;
  }

  async tell(tells: readonly Invocation[]): Promise<void> {
    this.#tells.push(...tells);
    for (const tell of tells) this.#keep(tell);
    for (const actor of new Set(tells.map(({ actor }) => actor))) await this.site.checkType(addressWithId(actor));
  }

  #keep({ actor, args }: Invocation, value?: unknown): void {
    if (Reference.hasUnnamed && this.#phase !== 'over')
      (this.#hold ??= this.site.context.holds.open()).add(actor).addAllIn([args, value]);
  }

  #addressOf(actor: string): Address {
    return this.site.context.directory.resolve(addressWithId(actor));
  }

  #count(process: string, calls: number): void {
    this.#participants.set(process, (this.#participants.get(process) ?? 0) + calls);
  }

  onWanted(actor: string, isByOlder: boolean): void {
    this.#isWanted = true;
    if (isByOlder) this.#acquisition?.giveWay([actor]);
    this.#giveWayIfSlow();
  }

  /** A look for an actor takes a trip to the store, for which a busy actor must not stand still. */
  #giveWayIfSlow(): void {
    if (this.isRunning && this.#isWanted && this.#sought.size > 0 && this.plan.isPolite) this.interrupt('conflict');
  }

  onLoss(process: string): void {
    const { site, plan } = this;
    if (process !== site.self && !this.#participants.has(process)) return;
    if (this.isRunning && process !== site.self && this.#participants.get(process)! > 0) plan.deaths++;
    this.interrupt('loss');
  }

  // The end.

  /** Only the committer lets its locks go early, so it is where others wait. Or else it is here, as that saves messages. */
  get #committer(): string | undefined {
    const { self } = this.site;
    if (this.work.onCommit) return self;
    if (this.#writers.size === 1) return this.#writers.keys().next().value;
    const writers = [...this.#writers.keys()].sort((a, b) => Number(b === self) - Number(a === self));
    return (
      writers.find((writer) => this.#writers.get(writer)) ?? writers[0] ?? (this.#tells.length > 0 ? self : undefined)
    );
  }

  /** One process commits for all, and the others prepare first. */
  async #commit(result: unknown): Promise<void> {
    const { site, id, receipt } = this;
    const committer = this.#committer;
    const others = [...this.#participants.keys()].filter((process) => process !== committer);
    this.#phase = 'preparing';
    if (this.#hold?.isEmpty === false && [...this.#participants.keys()].some((process) => process !== site.self)) {
      await site.context.backend.stored();
      if (this.#phase !== 'preparing') return;
    }
    if (committer !== undefined && others.length > 0) site.tell(committer, 'unlock', id);
    const votes =
      others.length > 0 ? await Promise.all(others.map((other) => site.ask(other, 'prepare', id, committer))) : [];
    if (this.#phase !== 'preparing') return;
    if (votes.includes(undefined)) return this.interrupt('loss');
    this.#phase = 'committing';
    if (committer === undefined) return this.#end({ value: result });
    const decision = {
      prepared: votes.flat() as string[],
      tells: this.#tells,
      receipt,
      hasShare: this.#participants.has(committer),
      ...(this.work.onCommit && { onCommit: () => this.work.onCommit!() }),
    };
    let isCommitted;
    try {
      isCommitted = await site.ask(committer, 'commit', id, decision);
    } catch (error) {
      if (error instanceof Lost) return this.#end(receipt ? { committer, receipt, result } : 'loss');
      this.#phase = 'preparing';
      return this.abandon(error);
    }
    if (isCommitted && committer !== site.self) site.mesh!.forget(receipt!);
    if (isCommitted && site.context.backend.speculator)
      for (const [index, other] of others.entries()) if (votes[index]!.length > 0) site.tell(other, 'decide', id);
    if (isCommitted) return this.#end({ value: result });
    this.#phase = 'preparing';
    this.interrupt('loss');
  }

  #end(ending: Ending): void {
    this.#hold?.release();
    this.onEnd(ending);
  }

  interrupt(cause: Interruption): void {
    void this.#abort(false)?.then(() => this.#end(cause));
  }

  /** The error may come from changes that are not stored yet, so it counts only once they are. */
  fail(error: unknown): void {
    if (error instanceof Lost) return this.interrupt('loss');
    void this.#abort(true)?.then((wasIntact) => this.#end(wasIntact ? { error } : 'loss'));
  }

  /** For an error that does not come from what it has read. It waits for nobody. */
  abandon(error: unknown): void {
    if (this.isCommitting) return;
    void this.#abort(false);
    this.#end({ error });
  }

  /** Gives nothing if it is too late. Says whether the attempt had kept all its locks. */
  #abort(confirm: boolean): Promise<boolean> | undefined {
    const { site, plan, id } = this;
    if (this.#phase === 'over' || this.isCommitting) return undefined;
    this.#phase = 'over';
    this.#acquisition?.stop();
    for (const [target, method] of this.#sought.values()) plan.learn(target, entryClaim(target.signature, method));
    this.#sought.clear();
    const release = async (process: string): Promise<boolean> => {
      const released = await site.ask(process, 'release', id, confirm).catch((error: unknown) => {
        // The list of its locks was too long to be sent.
        for (const [actor, place] of error instanceof Lost ? [] : plan.places)
          if (place === process) plan.learn(this.#addressOf(actor), WHOLE);
      });
      for (const [actor, claim] of released?.claims ?? []) plan.learn(this.#addressOf(actor), claim);
      return released?.wasIntact === true;
    };
    return Promise.all([...this.#participants.keys()].map(release)).then((intact) => intact.every(Boolean));
  }
}
