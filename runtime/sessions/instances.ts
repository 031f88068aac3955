// The sizes of a protocol that takes its parameters when a session starts.
import type { CompiledProtocol } from '../../monitor/format/protocol.js';
import { paramsText, type ParamRange, type Params, type Template } from '../../monitor/format/template.js';
import { SessionError, UsageError } from '../core/errors.js';
import { shown } from '../core/options.js';

/** How processes and stores name one size of a template. */
export interface Size {
  readonly params: Params;
  /** That of the protocol with these parameters. */
  readonly hash: string;
}

/** A compiled protocol as a session has it. If the session was given `params`, it says where it comes from. */
export interface Instance extends CompiledProtocol {
  readonly origin?: { readonly template: string; readonly params: Params };
}

/** The hash under which the roles of a session are offered. All sizes of a template share one. */
export const offeredHash = ({ origin, hash }: Instance): string => origin?.template ?? hash;

export const sizeOf = ({ origin, hash }: Instance): Size | undefined => origin && { params: origin.params, hash };

/** A cache holds at most so many sizes, with at most so many roles and messages in all. The latest always stays. */
const [MOST_SIZES, MOST_WEIGHT] = [256, 50_000];

interface Entry {
  /** Text says why the size is refused. */
  readonly outcome: { readonly plain: CompiledProtocol; readonly instance: Instance } | string;
  readonly weight: number;
}

/** Compiles each size once, and keeps those that were used last. */
export class Instances {
  /** The least recently used comes first. */
  readonly #cache = new Map<string, Entry>();
  #weight = 0;

  constructor(
    readonly name: string,
    readonly template: Template,
    /** Gives the types their Standard Schemas. */
    readonly bind: (compiled: CompiledProtocol) => CompiledProtocol,
  ) {}

  /** Throws a `UsageError` unless `given` are the parameters of a valid size. `plain` does not know its origin. */
  get(given: unknown): Exclude<Entry['outcome'], string> {
    const params = this.#checked(given);
    const key = paramsText(params);
    const { outcome } = this.#use(key, this.#cache.get(key) ?? this.#compile(params));
    if (typeof outcome === 'string') throw new UsageError(`${this.name} cannot run with ${key}.\n${outcome}`);
    return outcome;
  }

  /** Verifies the size of somebody else's session, and throws unless that gives the protocol which they have. */
  matching({ params, hash }: Size): Instance {
    const { instance } = this.get(params);
    if (instance.hash === hash) return instance;
    const hashes = `hash ${instance.hash.slice(0, 12)}, not ${hash.slice(0, 12)}`;
    throw new SessionError('protocol-mismatch', `${this.name} has another version here (${hashes}).`);
  }

  #checked(given: unknown): Params {
    const ranges = Object.entries(this.template.ranges);
    const names = ranges.map(([name]) => name);
    if (typeof given !== 'object' || given === null || Array.isArray(given))
      throw new UsageError(
        `The params of ${this.name} must be an object such as { ${names[0]}: 4 }, and are ${shown(given)}.`,
      );
    const stray = Object.keys(given).find((name) => !names.includes(name));
    if (stray !== undefined)
      throw new UsageError(`${this.name} has no parameter ${stray}. It takes ${names.join(', ')}.`);
    const entries = ranges.map(([name, range]) => {
      const value: unknown = Reflect.get(given, name);
      if (isWithin(value, range)) return [name, value] as const;
      const bounds = range.max === undefined ? `of at least ${range.min}` : `from ${range.min} to ${range.max}`;
      throw new UsageError(
        `The parameter ${name} of ${this.name} must be a whole number ${bounds}, and is ${shown(value)}.`,
      );
    });
    return Object.freeze(Object.fromEntries(entries));
  }

  #compile(params: Params): Entry {
    const compiled = this.template.compile(params);
    if (typeof compiled === 'string') return { outcome: compiled, weight: 0 };
    const plain = this.bind(compiled);
    const instance = { ...plain, origin: { template: this.template.hash, params } };
    const parts = [plain, ...plain.subprotocols].map(({ roles, interactions }) => roles.length + interactions.length);
    return { outcome: { plain, instance }, weight: parts.reduce((sum, part) => sum + part) };
  }

  #use(key: string, entry: Entry): Entry {
    if (!this.#cache.delete(key)) this.#weight += entry.weight;
    this.#cache.set(key, entry);
    for (const [oldest, { weight }] of this.#cache) {
      if (oldest === key || (this.#cache.size <= MOST_SIZES && this.#weight <= MOST_WEIGHT)) break;
      this.#cache.delete(oldest);
      this.#weight -= weight;
    }
    return entry;
  }
}

const isWithin = (value: unknown, { min, max = Infinity }: ParamRange): value is number =>
  typeof value === 'number' && Number.isInteger(value) && value >= min && value <= max;
