import type { Role, Transition } from '../../../monitor/format/machine.js';
import { transitionsOf } from '../../../monitor/link.js';
import type { Behaviour, CompiledProtocol, Endpoint, Handlers, Message } from '../../../runtime/index.js';

/** What the last run of a role's code did. Its digest depends on every value that it was given. */
export interface Memory {
  digest: number;
  sent: string[];
  taken: string[];
}

export const STYLES = ['function', 'saving function', 'handlers'] as const;
export type Style = (typeof STYLES)[number];

/** Gives a role's next value, which also decides its choices. */
export type Decide = (digest: number) => number;

export const mix = (a: number, b: number) => (Math.imul(a ^ (a >>> 15) ^ b, 0x2c1b3c6d) + 0x297a2d39) >>> 8;

/** Code for every role of a protocol whose messages each carry one `int`. */
export function playersFor(protocol: CompiledProtocol, styleOf: (index: number) => Style, decide: Decide) {
  const playerFor = (role: Role, index: number): Behaviour => {
    const start = { digest: index, sent: [], taken: [] };
    const style = styleOf(index);
    return style === 'handlers'
      ? handlers(role, start, decide)
      : roleFunction(role, start, decide, style !== 'function');
  };
  return Object.fromEntries(protocol.roles.map((role, index) => [role.name, playerFor(role, index)]));
}

function send(me: Endpoint, memory: Memory, { peer, label }: { peer: string; label: string }) {
  memory.sent.push(`${label} ${memory.digest}`);
  return peer === '' ? me.interrupt(label, memory.digest) : me.send(peer, label, memory.digest);
}

function note(memory: Memory, { label, payload }: Pick<Message, 'label' | 'payload'>) {
  memory.taken.push(`${label} ${payload[0]}`);
  memory.digest = mix(memory.digest, payload[0] as number);
}

const pick = <T>(options: readonly T[], { digest }: Memory) => options[digest % options.length]!;
const feelsLikeInterrupting = ({ digest }: Memory) => digest % 7 === 0;

function roleFunction({ regions }: Role, start: Memory, decide: Decide, saves: boolean) {
  async function play(me: Endpoint, region: number, memory: Memory, throws: readonly Transition[] = [], at = 0) {
    for (;;) {
      const state = regions[region]!.states[at]!;
      if (saves && region === 0 && state.kind === 'action' && state.transitions[0]!.checkpoint) me.save({ at, memory });
      if (throws.length > 0) memory.digest = decide(memory.digest);
      if (throws.length > 0 && feelsLikeInterrupting(memory)) return send(me, memory, pick(throws, memory));

      if (state.kind === 'action' && state.transitions[0]!.action === 'send') {
        memory.digest = decide(memory.digest);
        const chosen = pick(state.transitions, memory);
        await send(me, memory, chosen);
        at = chosen.to;
      } else if (state.kind === 'action') {
        const message = await me.receive();
        note(memory, message);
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
        // A replay ends a scope with the role's own earlier interrupt, even if the code does not throw it again.
        if (outcome.interrupted && outcome.from === me.role) memory.sent.push(`${outcome.label} ${outcome.payload[0]}`);
        if (outcome.interrupted) note(memory, outcome);
        else memory.digest = copy.digest;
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

function handlers({ regions }: Role, state: Memory, decide: Decide): Handlers<Memory> {
  async function act(memory: Memory, me: Endpoint) {
    for (;;) {
      memory.digest = decide(memory.digest);
      const wanted = feelsLikeInterrupting(memory) ? ['send', 'interrupt'] : ['send'];
      const options = me.allowed().filter(({ action }) => wanted.includes(action));
      if (options.length === 0) return;
      await send(me, memory, pick(options, memory));
    }
  }
  const react = (memory: Memory, message: Message, me: Endpoint) => (note(memory, message), act(memory, me));
  const labels = regions.flatMap(({ states }) => states.flatMap(transitionsOf)).map(({ label }) => label);
  return { state, start: act, on: Object.fromEntries(labels.map((label) => [label, react])) };
}
