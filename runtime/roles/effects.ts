import { EffectResults } from './effect-results.js';
import type { Edge } from '../../monitor/machine.js';
import { nextEdges, stepText } from '../../monitor/violation.js';
import type { Cast } from './behaviour.js';
import { copy } from '../core/copy.js';
import type { EffectContext } from './messages.js';
import { messageOf, SessionError, UsageError } from '../core/errors.js';
import type { RoleFiber } from './role-state.js';

export async function runEffect<Value>(
  fiber: RoleFiber,
  name: string,
  run: (context: EffectContext) => Value | Promise<Value>,
): Promise<Value> {
  const { runner, region } = fiber;
  fiber.assertOpen();
  if (typeof name !== 'string' || typeof run !== 'function')
    throw new UsageError('`effect` takes a name and a function.');
  const effects = (runner.effects ??= new EffectResults());
  // Parallel branches race, so each numbers its own.
  const key = effects.next(region.owner ? `${region.lane}/${name}` : name);
  const recorded = effects.recorded(key, runner.history);
  const context = {
    key: `${runner.host.id}/${fiber.runner.name}/${key}`,
    get signal() {
      return fiber.signal;
    },
  };
  const result = recorded ? (copy(recorded.result) as Value) : await run(context);
  fiber.assertOpen();
  if (!recorded || !runner.replaying) runner.history?.add({ kind: 'effect', key, result: copy(result) });
  runner.host.recorded(runner);
  return result;
}

/** Runs a child session, and gives its results with the edge that the parent may then take. */
export async function runSubsession(
  fiber: RoleFiber,
  cast: Cast,
  protocol: string | undefined,
): Promise<[Edge, Record<string, unknown>]> {
  const { runner, region } = fiber;
  fiber.assertOpen();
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
      `${fiber.runner.name} may ${edges.map(stepText).join(' or ')}. Name the protocol as the second argument of spawn.`,
    );
  }
  const results = await runEffect(fiber, `new ${edge.label}`, ({ signal }) =>
    runner.host.spawn(edge.label, cast, signal).catch((cause: unknown) => {
      const reason =
        cause instanceof SessionError && cause.code === 'subsession-failed'
          ? cause.message
          : `The subsession ${edge.label} failed: ${messageOf(cause)}`;
      throw new SessionError('subsession-failed', reason, { role: fiber.runner.name, cause });
    }),
  );
  return [edge, results];
}

export function sleep(fiber: RoleFiber, milliseconds: number): Promise<void> {
  const { runner, signal } = fiber;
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
