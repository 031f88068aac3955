import type { Role, Transition } from '../../../monitor/format/machine.js';
import { transitionsOf } from '../../../monitor/link.js';
import type { Behaviour, CompiledProtocol, Endpoint, Handlers, Message, ScopeOutcome } from '../../../runtime/index.js';
import { untyped } from '../../../runtime/typed/adapt.js';
import { STATES, type Step } from '../../../runtime/typed/step.js';
import { machinePlayer } from './machine-player.js';
import {
  choose,
  errand,
  feelsLikeInterrupting,
  isOwn,
  mix,
  noteEnd,
  noteErrand,
  noteSent,
  noteTaken,
  pick,
  type Decide,
  type Memory,
  type Own,
} from './memory.js';

export { mix, type Memory };

export const STYLES = ['function', 'saving function', 'handlers'] as const;
export const ALL_STYLES = [...STYLES, 'polling function', 'sync handlers', 'typed states', 'machine'] as const;
export type Style = (typeof ALL_STYLES)[number];

/** Gives something to wait for before a step, or nothing. */
export type Dawdle = (me: Endpoint, digest: number) => Promise<void> | undefined;

/** Code for every role of a protocol whose messages each carry one `int`. */
export function playersFor(
  protocol: CompiledProtocol,
  styleOf: (index: number) => Style,
  decide: Decide,
  dawdle?: Dawdle,
) {
  const playerFor = (role: Role, index: number): Behaviour => {
    const start = { digest: index, sent: [], taken: [], steps: [] };
    const style = styleOf(index);
    if (style === 'machine') return machinePlayer(start, decide);
    if (style === 'typed states') return typedStates(role, start, decide);
    return (style.endsWith('handlers') ? handlers : roleFunction)(role, start, decide, style, dawdle);
  };
  return Object.fromEntries(protocol.roles.map((role, index) => [role.name, playerFor(role, index)]));
}

function perform(me: Endpoint, memory: Memory, { action, peer, label }: Own, onErrand = () => {}): Promise<void> {
  const { digest } = memory;
  if (action === 'spawn')
    return me.spawn(errand(digest), label).then((results) => {
      onErrand();
      noteErrand(memory, label, digest, results);
    });
  if (action === 'disconnect') return me.disconnect(peer);
  if (action === 'connect') return me.connect(peer, label, digest);
  return peer === '' ? me.interrupt(label, digest) : me.send(peer, label, digest);
}

/** Races a receive against a few short sleeps, with a new receive each time or the same. Each timeout goes into the digest. */
async function poll(me: Endpoint, memory: Memory): Promise<Message> {
  const kept = memory.digest % 2 === 0 ? me.receive() : undefined;
  for (let tries = 0; tries < 4; tries++) {
    const message = await Promise.race([kept ?? me.receive(), me.sleep(2)]);
    if (message) return message;
    memory.digest = mix(memory.digest, tries);
  }
  return kept ?? me.receive();
}

function roleFunction({ regions }: Role, start: Memory, decide: Decide, style: Style, dawdle?: Dawdle) {
  const saves = style === 'saving function';
  const receive = style === 'polling function' ? poll : (me: Endpoint) => me.receive();

  async function play(me: Endpoint, region: number, memory: Memory, throws: readonly Transition[] = [], at = 0) {
    for (;;) {
      const state = regions[region]!.states[at]!;
      if (saves && region === 0 && state.kind === 'action' && state.transitions[0]!.checkpoint) me.save({ at, memory });
      if (dawdle) await dawdle(me, memory.digest);
      me.signal.throwIfAborted();
      if (throws.length > 0) memory.digest = decide(memory.digest);
      if (throws.length > 0 && feelsLikeInterrupting(memory)) return perform(me, memory, pick(throws, memory));

      if (state.kind === 'action' && isOwn(state.transitions[0]!)) {
        memory.digest = decide(memory.digest);
        const chosen = pick(state.transitions, memory);
        noteSent(memory, chosen);
        // The scope may have ended, and been noted, since an errand began.
        await perform(me, memory, chosen, () => me.signal.throwIfAborted());
        at = chosen.to;
      } else if (state.kind === 'action') {
        const message = await (state.transitions[0]!.action === 'accept' ? me.accept() : receive(me, memory));
        me.signal.throwIfAborted();
        noteTaken(memory, message);
        at = state.transitions.find(({ label }) => label === message.label)!.to;
      } else if (state.kind === 'parallel') {
        // Branches race, so each has a digest of its own.
        const copies = state.branches.map((branch) => ({ ...memory, digest: mix(memory.digest, branch) }));
        await me.par((inner, index) => play(inner, state.branches[index]!, copies[index]!));
        memory.digest = copies.map(({ digest }) => digest).reduce(mix);
        at = state.next;
      } else if (state.kind === 'scope') {
        const copy = { ...memory };
        const outcome = await me.scope((inner) => play(inner, state.body, copy, state.throws));
        noteEnd(memory, copy, me.role, outcome);
        at = state.next;
      } else if (state.kind === 'try') {
        await me.try((inner, crashed) =>
          play(inner, crashed.length > 0 ? state.handlers[0]!.region : state.body, { ...memory }),
        );
        at = state.next;
      } else return;
    }
  }
  return async (me: Endpoint) => {
    const { at, memory } = (me.saved as { at: number; memory: Memory }) ?? { at: 0, memory: structuredClone(start) };
    await play(me, 0, memory, [], at);
    return memory;
  };
}

type Stepped<Outcome = object> = Promise<Outcome & { next: Step }>;

/** Plays on the states that generated stubs give types to. */
function typedStates({ regions }: Role, start: Memory, decide: Decide) {
  async function act(step: Step, memory: Memory, { action, peer, label }: Transition): Promise<Step> {
    const { digest } = memory;
    if (action !== 'spawn') return step.act(action, peer, label, action === 'disconnect' ? [] : [digest]);
    const { Boss, Runner } = errand(digest);
    const { results, next } = await (step.spawn({ Boss: untyped(Boss), Runner: untyped(Runner) }) as Stepped<{
      results: Record<string, unknown>;
    }>);
    // The scope may have ended, and been noted, since the step was taken.
    step.signal.throwIfAborted();
    noteErrand(memory, label, digest, results);
    return next;
  }

  const code =
    (region: number, memory: Memory, throws: readonly Transition[] = []) =>
    async (first: unknown, interrupt?: unknown): Promise<unknown> => {
      for (let [step, at] = [first as Step, 0]; ;) {
        const state = regions[region]!.states[at]!;
        step.signal.throwIfAborted();
        memory.digest = decide(memory.digest);
        if (throws.length > 0 && feelsLikeInterrupting(memory))
          return (interrupt as Endpoint['interrupt'])(pick(throws, memory).label, memory.digest);

        if (state.kind === 'action' && isOwn(state.transitions[0]!)) {
          const chosen = pick(state.transitions, memory);
          noteSent(memory, chosen);
          [step, at] = [await act(step, memory, chosen), chosen.to];
        } else if (state.kind === 'action') {
          const message = await (step[state.transitions[0]!.action as 'receive' | 'accept']() as Stepped<Message>);
          step.signal.throwIfAborted();
          noteTaken(memory, message);
          [step, at] = [message.next, state.transitions.find(({ label }) => label === message.label)!.to];
        } else if (state.kind === 'parallel') {
          const branches = state.branches.map((branch) => code(branch, { ...memory }));
          [step, at] = [(await (step.par(branches) as Stepped)).next, state.next];
        } else if (state.kind === 'scope') {
          const copy = { ...memory };
          const outcome = await (step.scope(code(state.body, copy, state.throws)) as Stepped<ScopeOutcome<unknown>>);
          noteEnd(memory, copy, step.role, outcome);
          [step, at] = [outcome.next, state.next];
        } else if (state.kind === 'try') {
          const levels = Object.fromEntries(
            state.handlers.map(({ crashed, region }) => [crashed.join(', '), code(region, { ...memory })]),
          );
          [step, at] = [(await (step.try(code(state.body, { ...memory }), levels) as Stepped)).next, state.next];
        } else return step.end(memory);
      }
    };
  return (me: Endpoint) => STATES.run(code(0, structuredClone(start)), me);
}

function handlers({ regions }: Role, state: Memory, decide: Decide, style: Style, dawdle?: Dawdle): Handlers<Memory> {
  function step(memory: Memory, me: Endpoint) {
    const chosen = choose(memory, me, decide);
    const sent = chosen && perform(me, memory, chosen);
    if (chosen) noteSent(memory, chosen);
    return sent;
  }
  async function actInTurn(memory: Memory, me: Endpoint) {
    for (let sent; (sent = step(memory, me));) await (dawdle ? sent.then(() => dawdle(me, memory.digest)) : sent);
  }
  function actAtOnce(memory: Memory, me: Endpoint) {
    while (step(memory, me));
  }
  const act = style === 'handlers' ? actInTurn : actAtOnce;
  const react = (memory: Memory, message: Message, me: Endpoint) => (noteTaken(memory, message), act(memory, me));
  const labels = regions.flatMap(({ states }) => states.flatMap(transitionsOf)).map(({ label }) => label);
  const on = Object.fromEntries(labels.map((label) => [label, react]));
  return { state, start: act, on, crashed: (memory, _, me) => act(memory, me), confirmed: act };
}
