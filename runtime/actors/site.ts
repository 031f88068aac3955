import type { Receipt } from '../core/actor-port.js';
import type { Address } from '../core/reference.js';
import { TransientMap } from '../core/transient-map.js';
import type { Context } from './backend.js';
import type { Host } from './host.js';
import { Alarms } from './transactions/alarms.js';
import type { ArgumentsOf, Verb, Verbs } from './verbs.js';

/** Milliseconds between two searches for a host that is not there. */
const [FIRST_PAUSE, LONGEST_PAUSE] = [10, 500];
const MOST_HINTS = 100_000;

/** A process that some work depended on is gone. It may be this one, under an earlier name. */
export class Lost extends Error {}

/** A piece of work that is under way, and the process that it depends on. */
interface Risk {
  readonly id: number;
  readonly process: string;
  readonly reject: (error: Lost) => void;
}

/** What a cluster adds to a site: other processes, and a store. */
export interface Mesh {
  readonly self: string;
  /** The verb `find`. */
  find(actor: string): Promise<string | undefined>;
  /** Those that take actors of the type. It gives one with this name a moment to make itself known. */
  hostsOf(type: string, name: string): Promise<string[]>;
  /** Never settles if the process is lost. */
  ask(process: string, verb: Verb, args: unknown[]): Promise<unknown>;
  tell(process: string, verb: Verb, args: unknown[]): void;
  /** If it is not, the site is told when it is. */
  isGone(process: string): boolean;
  /** Resolves when the store has all that actors have done so far, and has shown that this process still hosts them. */
  confirmed(): Promise<void>;
  /** Gives a promise while the store lacks a message that an actor of this process has sent. */
  mailed(): Promise<void> | undefined;
  /** The same, for tells and tail calls alone. */
  told(): Promise<void> | undefined;
  /** Gives a promise until the store has a place for receipts. */
  newReceipt(): Receipt | Promise<Receipt>;
  /** With the next commit. That of another process's transaction stays until it is forgotten. */
  keep(receipt: Receipt): void;
  /** Gives nothing if the store can no longer tell. */
  isKept(receipt: Receipt, committer: string): Promise<boolean | undefined>;
  forget(receipt: Receipt): void;
}

/** One process, for as long as it has its name, as transactions and watches see it. Without a mesh it is the only one. */
export class Site {
  readonly self: string;
  readonly context: Context;
  readonly alarms: Alarms;
  isStopped = false;
  readonly #verbs: Partial<Verbs> = { find: (_, actor) => this.mesh!.find(actor) };
  readonly #lossListeners = new Set<(process: string) => void>();
  readonly #atRisk = new TransientMap<number, Risk>();
  #risks = 0;
  /** For actors of other processes, where they last were. */
  readonly #hints = new Map<string, string>();

  constructor(
    readonly host: Host,
    readonly mesh: Mesh | undefined,
  ) {
    this.self = mesh?.self ?? '';
    this.context = host.context;
    this.alarms = new Alarms(this.context.clock);
  }

  offer(verbs: Partial<Verbs>): void {
    Object.assign(this.#verbs, verbs);
  }

  serve(from: string, verb: Verb, args: unknown[]): unknown {
    return (this.#verbs[verb] as (from: string, ...args: unknown[]) => unknown)(from, ...args);
  }

  /** Rejects with `Lost` if that process or this one is lost first. */
  ask<Name extends Verb>(process: string, verb: Name, ...args: ArgumentsOf<Name>): ReturnType<Verbs[Name]> {
    const { self, mesh } = this;
    const send = (): Promise<unknown> =>
      process === self ? (this.serve(self, verb, args) as Promise<unknown>) : mesh!.ask(process, verb, args);
    return (mesh ? this.unlessLost(process, send) : send()) as ReturnType<Verbs[Name]>;
  }

  /** Never inside the caller, which may be half way through a change. */
  tell<Name extends Verb>(process: string, verb: Name, ...args: ArgumentsOf<Name>): void {
    if (process === this.self) this.host.queue.soon(() => this.serve(process, verb, args));
    else this.mesh!.tell(process, verb, args);
  }

  isGone(process: string): boolean {
    return this.isStopped || (process !== this.self && this.mesh!.isGone(process));
  }

  unlessLost<Value>(process: string, work: () => Promise<Value>): Promise<Value> {
    if (this.isGone(process)) return Promise.reject(new Lost());
    return new Promise((resolve, reject) => {
      const started = work();
      const id = this.#risks++;
      this.#atRisk.set(id, { id, process, reject });
      started.then(
        (value) => (this.#atRisk.delete(id), resolve(value)),
        (error: unknown) => (this.#atRisk.delete(id), reject(error)),
      );
    });
  }

  /** Gives a function that stops the listening. */
  onLoss(listener: (process: string) => void): () => void {
    this.#lossListeners.add(listener);
    return () => void this.#lossListeners.delete(listener);
  }

  lose(process: string): void {
    this.isStopped ||= process === this.self;
    const lost = [...this.#atRisk.values()].filter((risk) => process === risk.process || process === this.self);
    for (const listener of [...this.#lossListeners]) listener(process);
    for (const { id, reject } of lost) {
      this.#atRisk.delete(id);
      reject(new Lost());
    }
  }

  /** Rejects unless some process hosts the type, or has. */
  async checkType(target: Address): Promise<void> {
    const { backend, directory } = this.context;
    let known;
    while ((known = backend.knows(target.type)) instanceof Promise) await known;
    if (!known) throw directory.unknown(target);
  }

  /** The process in whose memory the actor is, with all mail that was sent before. Nothing, once it is not needed. */
  locate(target: Address, isNeeded: () => boolean): string | Promise<string | undefined> {
    const { host, mesh, context } = this;
    if (mesh) return this.#search(target, isNeeded);
    if (!context.backend.knows(target.type)) throw context.directory.unknown(target);
    host.activationOf(target.id);
    return this.self;
  }

  /** Where the actor last was, if that is known. */
  guess(actor: string): string | undefined {
    const process = this.host.activations.has(actor) ? this.self : this.#hints.get(actor);
    return process === undefined || this.isGone(process) ? undefined : process;
  }

  forgetHint(actor: string): void {
    this.#hints.delete(actor);
  }

  async #search(target: Address, isNeeded: () => boolean): Promise<string | undefined> {
    const { id } = target;
    if (this.context.backend.knows(target.type) !== true) await this.checkType(target);
    let process = this.#hints.get(id) ?? this.self;
    this.#hints.delete(id);
    for (let [hops, pause] = [1, FIRST_PAUSE]; isNeeded(); hops++) {
      const answer = await this.ask(process, 'find', id).catch(() => undefined);
      if (this.isStopped) throw new Lost();
      if (answer === process) return this.#remember(id, process);
      process = answer ?? this.self;
      // Processes may name each other while they differ on who is there.
      if (answer === undefined || hops % 3 === 0) await this.pause((pause = Math.min(2 * pause, LONGEST_PAUSE)));
    }
    return undefined;
  }

  #remember(actor: string, process: string): string {
    if (this.#hints.size === MOST_HINTS) this.#hints.clear();
    if (process !== this.self) this.#hints.set(actor, process);
    return process;
  }

  pause(milliseconds: number): Promise<void> {
    const { clock } = this.context;
    return new Promise((resolve) => clock.at(clock.now() + milliseconds, resolve));
  }
}
