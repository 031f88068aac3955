import { isDeepStrictEqual } from 'node:util';
import type { Entry, History, Snapshot } from '../../monitor/history.js';
import { nextEdges, stepText } from '../../monitor/violation.js';
import type { Cast } from './behaviour.js';
import { copy } from '../core/copy.js';
import type { EffectContext } from './messages.js';
import { messageOf, SessionError, UsageError } from '../core/errors.js';
import type { RoleEndpoint } from './endpoint.js';

/** An effect that a rollback undid. Its result still holds if the role is given the same inputs again. */
interface Undone {
  readonly result: unknown;
  /** The inputs from this position up to the effect: the first `count` of `inputs`. */
  readonly since: number;
  readonly inputs: readonly unknown[];
  readonly count: number;
}

/** The results of one role's effects, as far as a new run of its code can use them. */
export class Effects {
  #counts = new Map<string, number>();
  #kept = new Map<string, unknown>();
  readonly #undone = new Map<string, Undone>();

  /** Numbers the runs of an effect from 1. */
  next(name: string): string {
    this.#counts.set(name, (this.#counts.get(name) ?? 0) + 1);
    return `${name}/${this.#counts.get(name)}`;
  }

  counts(): Snapshot['effects'] {
    return this.#counts.size > 0 ? [...this.#counts] : undefined;
  }

  recorded(key: string, history: History | undefined): { result: unknown } | undefined {
    const kept = this.#kept.has(key) ? { result: this.#kept.get(key) } : undefined;
    const undone = this.#undone.get(key);
    this.#kept.delete(key);
    this.#undone.delete(key);
    if (kept || !undone || !history || undone.since < history.base) return kept;
    const inputs = inputsOf(history.entries.slice(undone.since - history.base));
    return isDeepStrictEqual(inputs, undone.inputs.slice(0, undone.count)) ? undone : undefined;
  }

  beforeCut(history: History, since: number): void {
    const entries = history.entries.slice(Math.max(0, since - history.base));
    for (const [key, earlier] of this.#undone) {
      if (earlier.since < history.base || since < history.base) this.#undone.delete(key);
      else if (earlier.since > since) {
        const before = inputsOf(entries.slice(0, earlier.since - since));
        this.#undone.set(key, {
          ...earlier,
          since,
          inputs: [...before, ...earlier.inputs],
          count: before.length + earlier.count,
        });
      }
    }
    const inputs: unknown[] = [];
    for (const entry of since < history.base ? [] : entries) {
      inputs.push(...inputsOf([entry]));
      if (entry.kind === 'effect')
        this.#undone.set(entry.key, { result: entry.result, since, inputs, count: inputs.length });
    }
  }

  restore(history: History, from: number, counts: Snapshot['effects']): void {
    const effects = history.entries.slice(from - history.base).filter((entry) => entry.kind === 'effect');
    this.#counts = new Map(counts);
    this.#kept = new Map(effects.map(({ key, result }) => [key, result]));
  }
}

function inputsOf(entries: readonly Entry[]): unknown[] {
  return entries.flatMap((entry): unknown[] => {
    if (entry.kind === 'receive') return [[entry.envelope.from, entry.envelope.label, entry.envelope.payload]];
    return entry.kind === 'cue' || entry.kind === 'switch' ? [entry] : [];
  });
}

export async function runEffect<Value>(
  handle: RoleEndpoint,
  name: string,
  run: (context: EffectContext) => Value | Promise<Value>,
): Promise<Value> {
  const { runner, region } = handle;
  handle.assertOpen();
  if (typeof name !== 'string' || typeof run !== 'function')
    throw new UsageError('`effect` takes a name and a function.');
  const effects = (runner.effects ??= new Effects());
  // Parallel branches race, so each numbers its own.
  const key = effects.next(region.owner ? `${region.lane}/${name}` : name);
  const recorded = effects.recorded(key, runner.history);
  const context = {
    key: `${handle.session}/${handle.role}/${key}`,
    get signal() {
      return handle.signal;
    },
  };
  const result = recorded ? (copy(recorded.result) as Value) : await run(context);
  handle.assertOpen();
  if (!recorded || !runner.replaying) runner.history?.add({ kind: 'effect', key, result: copy(result) });
  runner.host.recorded?.(runner);
  return result;
}

/** The step is taken when the child has ended well, so that a failed child leaves its parent before the step. */
export async function spawn(
  handle: RoleEndpoint,
  cast: Cast,
  protocol: string | undefined,
): Promise<Record<string, unknown>> {
  const { runner, region } = handle;
  handle.assertOpen();
  const edges = nextEdges(runner.monitor, region).filter(
    ({ action, label }) => action === 'spawn' && (protocol ?? label) === label,
  );
  const [edge] = edges;
  if (!edge)
    throw runner.violation(
      { code: 'unexpected-message', happened: `tried to start ${protocol ?? 'a subsession'}` },
      region,
    );
  if (edges.some(({ label }) => label !== edge.label)) {
    throw new UsageError(
      `${handle.role} may ${edges.map(stepText).join(' or ')}. Name the protocol as the second argument of spawn.`,
    );
  }
  const results = await runEffect(handle, `new ${edge.label}`, ({ signal }) =>
    runner.host.spawn(edge.label, cast, signal).catch((cause: unknown) => {
      const reason =
        cause instanceof SessionError && cause.code === 'subsession-failed'
          ? cause.message
          : `The subsession ${edge.label} failed: ${messageOf(cause)}`;
      throw new SessionError('subsession-failed', reason, { role: handle.role, cause });
    }),
  );
  await handle.act('spawn', edge.peer, edge.label, []);
  return results;
}

export function sleep(handle: RoleEndpoint, milliseconds: number): Promise<void> {
  const { runner, signal } = handle;
  return new Promise((resolve, reject) => {
    if (typeof milliseconds !== 'number' || Number.isNaN(milliseconds))
      throw new UsageError(`sleep takes a number of milliseconds, and was given ${String(milliseconds)}.`);
    signal.throwIfAborted();
    if (runner.replaying) return resolve();
    const stop = (): void => {
      cancel();
      reject(signal.reason as unknown);
    };
    const cancel = runner.at(runner.now() + Math.round(milliseconds * 1000), () => {
      signal.removeEventListener('abort', stop);
      resolve();
    });
    signal.addEventListener('abort', stop, { once: true });
  });
}
