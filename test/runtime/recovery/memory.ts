// What the players of every style have in common: how they decide, and what they remember.
import type { Endpoint, Message, ScopeOutcome } from '../../../runtime/index.js';

/** What the last run of a role's code did. Its digest depends on every value that it was given. */
export interface Memory {
  digest: number;
  sent: string[];
  taken: string[];
  /** The labels of what it sent, took, went without or spawned, in order. */
  steps: string[];
}

/** Gives a role's next value, which also decides its choices. */
export type Decide = (digest: number) => number;

export interface Own {
  action: string;
  peer: string;
  label: string;
}

export const mix = (a: number, b: number) => (Math.imul(a ^ (a >>> 15) ^ b, 0x2c1b3c6d) + 0x297a2d39) >>> 8;

export const isOwn = ({ action }: { action: string }) => action !== 'receive' && action !== 'accept';
export const pick = <T>(options: readonly T[], { digest }: Memory) => options[digest % options.length]!;
export const feelsLikeInterrupting = ({ digest }: Memory) => digest % 7 === 0;

/** The next step of a role that the runtime takes through its blocks. */
export function choose(memory: Memory, me: Endpoint, decide: Decide) {
  memory.digest = decide(memory.digest);
  const options = me
    .allowed()
    .filter((step) => isOwn(step) && (step.action !== 'interrupt' || feelsLikeInterrupting(memory)));
  return options.length > 0 ? pick(options, memory) : undefined;
}

export function noteSent(memory: Memory, { action, label }: Own) {
  if (action === 'disconnect' || action === 'spawn') return;
  memory.sent.push(`${label} ${memory.digest}`);
  memory.steps.push(label);
}

export function noteTaken(memory: Memory, { label, payload, missed }: Pick<Message, 'label' | 'payload' | 'missed'>) {
  memory.steps.push(label);
  if (missed) return;
  memory.taken.push(`${label} ${payload[0]}`);
  memory.digest = mix(memory.digest, payload[0] as number);
}

/** A role's own interrupt is noted here too, as a replay may end a scope with it although the code does not throw it. */
export function noteEnd(memory: Memory, body: Memory, role: string, outcome: ScopeOutcome<unknown>) {
  if (outcome.interrupted && outcome.from === role) memory.sent.push(`${outcome.label} ${outcome.payload[0]}`);
  if (outcome.interrupted) noteTaken(memory, outcome);
  else memory.digest = body.digest;
}

/** The cast of a subsession, in which a value goes to a new role and comes back. */
export const errand = (value: number) => ({
  Boss: (me: Endpoint) => me.send('Runner', 'go', value).then(async () => (await me.receive()).payload[0]),
  Runner: async (me: Endpoint) => me.send('Boss', 'back', (await me.receive()).payload[0]),
});

/** Counts as a message that the role sent to itself. */
export function noteErrand(memory: Memory, label: string, value: number, results: Record<string, unknown>) {
  memory.steps.push(label);
  memory.sent.push(`errand ${value}`);
  memory.taken.push(`errand ${String(results.Boss)}`);
}
