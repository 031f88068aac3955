import type { Diagnostics } from '../diagnostics.js';
import { LIMITS } from '../limits.js';
import type { GlobalProtocol } from '../resolve/global.js';
import type { Verdict } from './judge.js';
import type { Subject } from './obligations.js';
import { show, type Run } from './replay.js';

export const UNPROVED = 'unproved-assertion';

const ACCEPT = `accept it with \`// scribble-ts-allow ${UNPROVED}\``;
const MOST_STEPS_SHOWN = 40;

export function reportStuck(subject: Subject, { steps, earlier }: Run, diagnostics: Diagnostics): void {
  const values = [...earlier.values()].flatMap((read) => [...read].map(([name, value]) => `${name} is ${show(value)}`));
  const when = values.length > 0 ? ` when ${[...new Set(values)].join(' and ')}` : '';
  const surplus = steps.length - MOST_STEPS_SHOWN;
  const run = surplus > 1 ? [`… ${surplus} earlier steps`, ...steps.slice(surplus)] : steps;
  const mend = when ? 'narrow the assertions on the earlier values, or ' : '';
  const report = (code: string, problem: string, help: string): void =>
    diagnostics.error(code, subject.span, problem + when, { help: mend + help, ...(run.length > 0 && { run }) });
  if (subject.kind === 'choice' && subject.race)
    report('stuck-choice', 'no opening of this race can be sent', 'add an `after`, or a branch for the other cases');
  else if (subject.kind === 'choice')
    report('stuck-choice', `${subject.at} can take no branch of this choice`, 'add a branch for the other cases');
  else if (subject.kind === 'scope')
    report('stuck-choice', 'only an interrupt ends this block, and none can be sent', 'add one for the other cases');
  else {
    const { from, label, to } = subject;
    const problem = `${from} cannot meet the assertion of ${label || 'its message'} to ${to}`;
    report('stuck-sender', problem, 'widen this assertion');
  }
}

export function reportUnknown(
  subject: Subject,
  { reasons, timedOut }: Extract<Verdict, { kind: 'unknown' }>,
  seconds: number,
  diagnostics: Diagnostics,
): void {
  const all = [...(timedOut ? [`the solver found no answer in ${seconds} s`] : []), ...reasons];
  const unexplained = `it may rest on what earlier rounds of a loop or a block that is cut short leave behind, or on very large numbers, and no run of up to ${LIMITS.proofRounds} rounds was found to break it`;
  const help = timedOut
    ? 'raise --prove-timeout, simplify the arithmetic'
    : 'state the bounds that it needs in assertions';
  const message = `it is unknown whether ${claimOf(subject)}: ${all.join('; ') || unexplained}`;
  diagnostics.warning(UNPROVED, subject.span, message, { help: `${help}, or ${ACCEPT}` });
}

export function reportTooLarge({ name, span }: GlobalProtocol, diagnostics: Diagnostics): void {
  const limit = LIMITS.proofWork.toLocaleString('en-US');
  const message = `it is unknown whether the assertions of ${name} can be met: it exceeds the limit of ${limit} steps`;
  diagnostics.warning(UNPROVED, span, message, { help: `prove it with smaller families, or ${ACCEPT}` });
}

function claimOf(subject: Subject): string {
  if (subject.kind === 'choice')
    return subject.race ? 'some opening can always be sent' : `${subject.at} can always take a branch`;
  if (subject.kind === 'scope') return 'an interrupt can always end this block';
  return `${subject.from} can always meet this assertion`;
}
