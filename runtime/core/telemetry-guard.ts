// Telemetry is called in the middle of steps, so nothing that it does may reach a session.
import { messageOf } from './errors.js';
import { warn } from './platform.js';
import type { Activity, Scope, Telemetry } from './telemetry.js';

/** One that is broken would warn with every message. */
const reported = new WeakSet<Telemetry>();

/** Gives nothing if the call throws. */
export function guarded<Value>(telemetry: Telemetry, call: () => Value): Value | undefined {
  try {
    return call();
  } catch (error) {
    if (!reported.has(telemetry))
      warn(`The telemetry threw, and this is said only once: ${messageOf(error)}`, 'SCRIBBLE_TELEMETRY');
    reported.add(telemetry);
    return undefined;
  }
}

/** Runs the task exactly once and gives its outcome, whatever the scope does. */
export function runWithin<Value>(telemetry: Telemetry, scope: Scope | undefined, task: () => Value): Value {
  let outcome: { value: Value } | { error: unknown } | undefined;
  const run = (): NonNullable<typeof outcome> => {
    try {
      return (outcome ??= { value: task() });
    } catch (error) {
      return (outcome = { error });
    }
  };
  guarded(telemetry, () => scope?.within(run));
  const result = run();
  if ('error' in result) throw result.error;
  return result.value;
}

/** Runs a task within an activity, which ends with it. */
export function runAs<Value>(
  telemetry: Telemetry,
  begin: () => Activity,
  task: () => Value | Promise<Value>,
): Promise<Value> {
  const activity = guarded(telemetry, begin);
  const running = runWithin(telemetry, activity, async () => task());
  running.then(
    () => guarded(telemetry, () => activity?.end()),
    (error: unknown) => guarded(telemetry, () => activity?.end({ error })),
  );
  return running;
}
