// Effects, sleeps and subsessions are calls: each is recorded when it starts and when it ends, so that a later run of
// the role is given the same outcome.
import type { Call, Outcome } from '../../monitor/entries.js';
import type { Edge } from '../../monitor/machine.js';
import { nextEdges, stepText } from '../../monitor/violation.js';
import { copy } from '../core/copy.js';
import { ActorError, messageOf, SessionError, UsageError } from '../core/errors.js';
import type { Cast } from './behaviour.js';
import type { Run } from './effect-state.js';
import type { EffectContext } from './messages.js';
import { moot } from './promises.js';
import { turnForOutcome } from './races.js';
import type { RoleFiber, RoleState } from './role-state.js';
import { firstKeyOf, isFrom, ownerOf, takeBack } from './undoing.js';

/** Does the work of a call. `signal` gives the fiber's signal, which is made only if somebody reads it. */
type Work<Value> = (call: Call, run: Run, signal: () => AbortSignal) => Promise<Value>;

/** For a driver that saves while a call is running. It is told the call, and gives the `key` to take it up again. */
export interface CallHandle {
  readonly key?: string | undefined;
  call?: Call;
}

export function runEffect<Value>(
  fiber: RoleFiber,
  name: string,
  effect: (context: EffectContext) => Value | Promise<Value>,
  handle?: CallHandle,
): Promise<Value> {
  if (typeof name !== 'string' || typeof effect !== 'function')
    return Promise.reject(new UsageError('`effect` takes a name and a function.'));
  const { runner } = fiber;
  const owner = ownerOf(runner);
  const { undo, final, repeatable } = owner.effects.declared(name) ?? {};
  if (runner.host.settings.actors.isAtomic && !repeatable) return refuseInTransaction(runner, name);
  const assertWanted = (): void => {
    fiber.assertOpen();
    // In a cluster, a subsession hears a little later that its parent is gone.
    if (owner.status !== 'running') throw new SessionError('abandoned', 'The parent of this subsession has stopped.');
  };

  const work: Work<Value> = async (call, run, signal) => {
    const firstKey = firstKeyOf(runner, call);
    const key = owner.effects.owed?.keyFor(firstKey) ?? firstKey;
    assertWanted();
    // Before the commit, so that whoever reports the end of the session can name it.
    const stands = !undo && !repeatable;
    if (stands) owner.effects.standing.set(name, final === true || owner.effects.standing.get(name) === true);
    const noted = repeatable ? undefined : noteStart(runner, call, run, key, undo !== undefined);
    if (noted) await noted;
    assertWanted();
    run.started = true;
    if (final) bindCues(runner, call);
    const context = {
      get key() {
        run.keyed = true;
        if (!stands) return key;
        owner.effects.standing.set(name, true);
        bindCues(runner, call);
        return key;
      },
      get signal() {
        return signal();
      },
    };
    const running =
      runner.host.tracing?.run({ kind: 'effect', role: runner.name, name, key }, () => effect(context)) ??
      (async () => effect(context))();
    if (undo) owner.effects.compensations.follow(key, running);
    return running;
  };
  const recorded = perform(fiber, { name, ...(repeatable && { repeatable }) }, work, handle);
  runner.effects.track(recorded);
  return recorded;
}

/** The session is not stored, so after a crash nobody would know to take the effect back. */
function refuseInTransaction(runner: RoleState, name: string): Promise<never> {
  const message = `${runner.name} cannot run the effect ${name} in an atomic session. Tell an actor that runs it after the commit, or declare it repeatable if it changes nothing.`;
  const error = new ActorError('effect-in-transaction', '', message);
  runner.host.fail(runner, error);
  return moot(error);
}

/** A cue cannot be refused once it has led to an effect that cannot be taken back. */
export function bindCues({ cues, host: { parent } }: RoleState, call: Call): void {
  cues?.acceptFor(call.key);
  parent?.runner?.cues?.acceptFor(parent.key);
}

/** Makes sure that no recovery, in any process, can be unaware that the effect has started. */
export function noteStart(
  runner: RoleState,
  call: Call,
  run: Run,
  key: string,
  hasUndo: boolean,
): Promise<unknown> | undefined {
  const { parent } = runner.host;
  const owner = ownerOf(runner);
  if (parent?.runner) {
    const nested: Call = {
      ...call,
      key: `${parent.key}/${runner.name}/${call.key}`,
      branch: parent.branch,
      nested: true,
    };
    owner.effects.runs.set(nested, run);
    owner.history?.add(nested);
  }
  if (hasUndo) {
    if (owner.effects.compensations.byKey.size === 0) owner.host.declare(owner, { type: 'owes', role: owner.name });
    owner.effects.compensations.add(key, call.name);
  }
  if (!hasUndo && !runner.history) return undefined;
  const own = runner.host.committed(runner);
  const owners = owner === runner ? undefined : owner.host.committed(owner);
  return own && owners ? Promise.all([own, owners]) : (own ?? owners);
}

export async function perform<Value>(
  fiber: RoleFiber,
  description: Pick<Call, 'name' | 'repeatable' | 'actor' | 'until'>,
  work: Work<Value>,
  handle?: CallHandle,
): Promise<Value> {
  const { runner, region } = fiber;
  const { effects } = runner;
  fiber.assertOpen();
  // Parallel branches race, so each numbers its own.
  const key = handle?.key ?? effects.next(region.owner ? `${region.lane}/${description.name}` : description.name);
  const fresh: Call = { kind: 'call', key, ...description, ...(region.owner && { branch: region.index }) };
  const undoing = runner.prior?.reach(fresh, region);
  if (undoing) await undoing;
  fiber.assertOpen();

  const earlier = runner.prior?.claim(key, fiber);
  // The first run was stopped before it got here, and this one must not do more than that.
  if (!earlier && runner.replaying?.isCutShortNext(region)) await stopped(fiber.signal);
  if (runner.resuming?.allowsCall(fresh, region, earlier !== undefined) === false) fiber.assertOpen();
  // Store format 1 has no sleeps, but the role got past those that a later step follows. Not so a driver's timers.
  const isSleep = fresh.until !== undefined && !handle;
  if (!earlier && isSleep && runner.replaying?.nextStepIn(region) !== undefined) return undefined as Value;
  const call = earlier?.call ?? fresh;
  if (handle) handle.call = call;
  runner.cues?.noteCall(call, region);
  if (!earlier) runner.history?.add(call);
  runner.host.recorded(runner);
  const recorded = earlier && (await earlier.outcome);
  fiber.assertOpen();
  if (recorded?.threw) throw recorded.result;
  if (recorded) return copy(recorded.result) as Value;
  if (runner.host.isRehearsal) await new Promise(() => {});

  const run = effects.runs.get(call) ?? { started: earlier !== undefined, keyed: earlier !== undefined };
  effects.runs.set(call, run);
  let signal: AbortSignal | undefined;
  const settled = await effects.inTurn(
    call,
    work(call, run, () => (signal = fiber.signal)),
  );
  if (settled.status === 'fulfilled' && !fiber.isClosed) runner.host.hold(settled.value);
  // A loop of calls that end at once must not keep the event loop to itself.
  const pause = runner.host.settings.scheduler.pace();
  if (pause) await pause;
  if (earlier?.isUnfinished)
    for (let wait; !fiber.isClosed && !fiber.isAborted && (wait = runner.prior?.beforeLateOutcome(region));) await wait;
  const turn = turnForOutcome(fiber) ?? runner.turns?.turnOf(region);
  if (turn) await turn;
  runner.turns?.note(region);
  const history = effects.disowned.has(call) ? undefined : runner.history;
  const ended = { kind: 'outcome', key, ...(!run.keyed && { keyless: true }) } satisfies Partial<Outcome>;
  if (settled.status === 'rejected') {
    // It may have failed only for that, as one that starts a session does. The next process runs it again.
    if (runner.host.isHandingOver && !fiber.signal.aborted) await stopped(fiber.signal);
    // A call that was told to stop is told so again in a replay.
    if (!fiber.isClosed && !signal?.aborted) history?.add({ ...ended, result: settled.reason, threw: true });
    throw settled.reason;
  }
  fiber.assertOpen();
  history?.add({ ...ended, result: copy(settled.value) });
  runner.host.recorded(runner);
  return settled.value;
}

function stopped(signal: AbortSignal): Promise<never> {
  return new Promise((_, reject) => signal.addEventListener('abort', () => reject(signal.reason as unknown)));
}

export async function sleep(fiber: RoleFiber, milliseconds: number): Promise<void> {
  const { runner } = fiber;
  if (typeof milliseconds !== 'number' || Number.isNaN(milliseconds))
    throw new UsageError(`sleep takes a number of milliseconds, and was given ${String(milliseconds)}.`);
  fiber.signal.throwIfAborted();
  const until = runner.now() + Math.round(milliseconds * 1000);
  return perform(fiber, { name: '/sleep', repeatable: true, until }, (call, _run, signal) =>
    wake(runner, call.until!, signal()),
  );
}

function wake(runner: RoleState, time: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const stop = (): void => {
      clear();
      reject(signal.reason as unknown);
    };
    const cancel = runner.at(time, () => (clear(), resolve()));
    const clear = (): void => {
      cancel();
      signal.removeEventListener('abort', stop);
      runner.effects.timers.delete(clear);
    };
    signal.addEventListener('abort', stop);
    runner.effects.timers.add(clear);
  });
}

/** Runs a child session, and gives its results with the edge that the parent may then take. */
export async function runSubsession(
  fiber: RoleFiber,
  cast: Cast,
  protocol: string | undefined,
): Promise<[Edge, Record<string, unknown>]> {
  const { runner } = fiber;
  const { root, host } = runner;
  const edge = spawnEdge(fiber, protocol);
  const owner = ownerOf(runner);
  // It pins nothing itself. Its effects are recorded with its parent's, and they do.
  const results = await perform(fiber, { name: `new ${edge.label}`, repeatable: true }, (call, _run, signal) => {
    const { parent } = host;
    const prefix = firstKeyOf(runner, call);
    const place = parent?.runner
      ? { key: `${parent.key}/${runner.name}/${call.key}`, branch: parent.branch }
      : { key: call.key, branch: call.branch };
    const stop = signal();
    const spawn = (): Promise<Record<string, unknown>> =>
      host.spawn(edge.label, cast, stop, { runner: owner, prefix, ...place });
    const traced = (): ReturnType<typeof spawn> => host.tracing?.within(spawn) ?? spawn();
    // Its effects in other processes would not wait for this role's commit.
    const storing = runner.inputStored();
    return (storing?.then(() => (fiber.assertOpen(), traced())) ?? traced()).catch(async (cause: unknown) => {
      // A parent that was given up starts the child again, with the same keys.
      if (runner.root === root) await takeBack(owner, isFrom([prefix]));
      // A child that was stopped, by an interrupt or a deadline of its parent, has not failed.
      stop.throwIfAborted();
      const reason =
        cause instanceof SessionError && cause.code === 'subsession-failed'
          ? cause.message
          : `The subsession ${edge.label} failed: ${messageOf(cause)}`;
      throw new SessionError('subsession-failed', reason, { role: runner.name, cause });
    });
  });
  return [edge, results];
}

function spawnEdge(fiber: RoleFiber, protocol: string | undefined): Edge {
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
      `${runner.name} may ${edges.map(stepText).join(' or ')}. Name the protocol as the second argument of spawn.`,
    );
  }
  return edge;
}
