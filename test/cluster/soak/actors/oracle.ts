// Says what the purses of one round must hold, from the errands and from what their callers were told.
import { OPENING_BALANCE, TICKS, type Ending, type Errand, type PurseState } from './terms.js';
import type { Till } from './till.js';

export interface Round {
  readonly purses: readonly string[];
  /** Its calls go both ways between purses, so they may wait for each other in a cycle. */
  readonly hasCycles: boolean;
  readonly endings: Map<Errand, Ending>;
}

export interface Findings {
  /** No later step could put these right. */
  readonly wrong: string[];
  /** These may still be under way. */
  readonly missing: string[];
}

type States = ReadonlyMap<string, PurseState>;
/** The marks of an errand in order, at `from`, `to` and `third`. Each is a step with its amount. */
type Trace = [from: string[], to?: string[], third?: string[]];

const sum = (amounts: number[]) => amounts.reduce((a, b) => a + b, 0);
const startsWith = (list: readonly string[], start: readonly string[]) => start.every((item, at) => item === list[at]);

function traceOf({ id, kind, amount }: Errand, till: Till): Trace {
  const [paid, got] = [`out ${-amount}`, `in ${amount}`];
  const charge = till.chargeOf(id);
  const traces: Record<Errand['kind'], Trace> = {
    pay: [[paid], [got]],
    wire: [[paid], [got]],
    bounce: [['before', got, 'after'], [paid]],
    regret: [[got], [paid]],
    forward: [['before', paid], [got]],
    charge: [[`charged ${charge?.draw} for ${charge?.ticket}`]],
    remind: [['set', 'rang']],
    repeat: [['set', ...Array<string>(TICKS).fill('tick')]],
    revoke: [['set', 'forgot']],
    gossip: [['said'], ['relayed'], ['cause', 'effect']],
    tell: [['one', 'two', 'three']],
    purchase: [
      [paid, 'filed'],
      [got, 'thanked'],
    ],
  };
  return traces[kind];
}

/** Whether the errand has to be made, by how it ended. Nothing, if it may not end so. */
function fateOf({ kind }: Errand, { how }: Ending, { hasCycles }: Round) {
  if (how === (kind === 'regret' ? 'regretted' : 'done')) return 'made';
  if (how === 'unknown') return 'either';
  if (how === 'deadlock' && hasCycles && ['pay', 'bounce', 'regret'].includes(kind)) return 'unmade';
  if ((how === 'uncovered' && kind === 'pay') || (how === 'refused' && kind === 'purchase')) return 'unmade';
  return undefined;
}

function judgeErrand(errand: Errand, round: Round, states: States, till: Till): [keyof Findings, string] | undefined {
  const { id, kind, from, to, third } = errand;
  const ending = round.endings.get(errand)!;
  const fate = fateOf(errand, ending, round);
  if (!fate) return ['wrong', 'it may not end so'];

  const marksAt = (purse: string) => states.get(purse)!.marks;
  const found = [from, to, third].map((purse) =>
    marksAt(purse).flatMap(([of, step, amount]) => (of !== id ? [] : amount ? `${step} ${amount}` : step)),
  );
  const hasBegun = found.flat().length > 0 || till.chargeOf(id) !== undefined;
  if (fate === 'unmade') return hasBegun ? ['wrong', `it has failed, and left ${JSON.stringify(found)}`] : undefined;
  if (fate === 'either' && !hasBegun) return undefined;

  const trace = traceOf(errand, till);
  const difference = `its marks are ${JSON.stringify(found)}, and should be ${JSON.stringify(trace)}`;
  if (!found.every((marks, at) => startsWith(trace[at] ?? [], marks))) return ['wrong', difference];
  // Three tells are three calls, and a caller that dies may have made only the first.
  if (fate === 'either' && kind === 'tell') return undefined;
  if (found.flat().length < trace.flat().length) return ['missing', difference];

  const places = marksAt(from).flatMap(([of], place) => (of === id ? place : []));
  if (['bounce', 'forward', 'revoke'].includes(kind) && places.at(-1)! - places[0]! >= places.length)
    return ['wrong', 'another call ran while it had the lock'];
  if (fate === 'either') return undefined;

  if (ending.steps!.length < (['remind', 'repeat'].includes(kind) ? 1 : trace[0].length))
    return ['wrong', 'a later query did not see it'];
  const place = marksAt(kind === 'bounce' ? from : to).findIndex(([of, step]) => of === id && step === 'in');
  if (['pay', 'bounce', 'forward', 'purchase'].includes(kind) && ending.answer !== place)
    return ['wrong', `its answer is not from the run that counts, which gave ${place}`];
  return undefined;
}

export function judge(round: Round, states: States, till: Till): Findings {
  const findings: Findings = { wrong: [], missing: [] };
  for (const [errand, ending] of round.endings) {
    const [list, finding] = judgeErrand(errand, round, states, till) ?? [];
    if (list) findings[list].push(`${JSON.stringify(errand)} ended as ${JSON.stringify(ending)}: ${finding}`);
  }
  for (const [purse, { balance, marks }] of states) {
    const errands = [...round.endings.keys()].filter(({ from, to, third }) => [from, to, third].includes(purse));
    if (marks.some(([of]) => !errands.some(({ id }) => id === of))) findings.wrong.push(`${purse} has a stray mark`);
    if (balance !== OPENING_BALANCE + sum(marks.map(([, , amount]) => amount)))
      findings.wrong.push(`the balance of ${purse} is not that of its marks`);
  }
  if (sum([...states.values()].map(({ balance }) => balance)) !== states.size * OPENING_BALANCE)
    findings.missing.push(`money is not conserved among ${round.purses.join(', ')}`);
  return findings;
}
