// Proves that no sender can be left without a message that it may send. See docs/guides/proofs.md.
import type { Analysis } from '../analyse.js';
import { ensure } from '../collections.js';
import type { Diagnostic, Diagnostics } from '../diagnostics.js';
import { LIMITS } from '../limits.js';
import type { GlobalProtocol } from '../resolve/global.js';
import { Judge, type Verdict } from './judge.js';
import { obligationsOf, type Obligations, type Subject } from './obligations.js';
import { reportStuck, reportTooLarge, reportUnknown, UNPROVED } from './report.js';
import type { Answer, Solver } from './solver.js';

export interface ProveOptions {
  readonly solver: Solver;
  /** For each message or choice. */
  readonly seconds: number;
  /** Prove only the protocol of this name, and its subsessions. */
  readonly protocol?: string;
}

/** How many messages and choices of the source got each verdict. */
export interface Tally {
  proved: number;
  refuted: number;
  unknown: number;
  /** Unknown, and accepted by a comment. */
  allowed: number;
}

export interface Proof {
  /** Those of the analysis too. */
  readonly diagnostics: readonly Diagnostic[];
  readonly tally: Tally;
}

export async function prove(analysis: Analysis, options: ProveOptions): Promise<Proof> {
  const tally: Tally = { proved: 0, refuted: 0, unknown: 0, allowed: 0 };
  const diagnostics = analysis.resolution.modules[0]?.diagnostics;
  if (!diagnostics) return { diagnostics: analysis.diagnostics, tally };
  const protocols = analysis.protocols
    .filter(({ compiled }) => (options.protocol ?? compiled.name) === compiled.name)
    .flatMap(({ global, children }) => [global, ...children.map((child) => child.global)]);
  const solver = remembering(options.solver);
  for (const protocol of new Set(protocols)) {
    for (const outcome of await proveProtocol(protocol, { ...options, solver }, diagnostics)) tally[outcome]++;
  }
  return { diagnostics: diagnostics.list(), tally };
}

async function proveProtocol(
  protocol: GlobalProtocol,
  { solver, seconds }: ProveOptions,
  diagnostics: Diagnostics,
): Promise<(keyof Tally)[]> {
  if (!protocol.messages.some(({ senderAssertion }) => senderAssertion)) return [];
  const unknownAt = ({ span }: Subject | GlobalProtocol): keyof Tally =>
    diagnostics.allows(UNPROVED, span) ? 'allowed' : 'unknown';
  const covering = obligationsOf(protocol);
  if (!covering) return (reportTooLarge(protocol, diagnostics), [unknownAt(protocol)]);
  const types = new Map(protocol.types.map((type) => [type.name, type]));
  let real: Obligations | undefined;

  // A statement that stands for many gets the worst of their verdicts.
  const places = new Map<string, { subject: Subject; verdict: Verdict }>();
  for (const [subject, obligations] of covering) {
    const place = JSON.stringify(subject.span);
    const before = places.get(place)?.verdict;
    if (before?.kind === 'refuted' || (before?.kind === 'unknown' && before.timedOut)) continue;
    const judge = new Judge(solver, types, seconds * 1000);
    const verdict = await judge.decide(obligations, () => (real ??= realRuns(protocol)).get(subject) ?? []);
    if (before?.kind !== 'unknown' || verdict.kind === 'refuted') places.set(place, { subject, verdict });
  }
  return [...places.values()].map(({ subject, verdict }) => {
    if (verdict.kind === 'refuted') reportStuck(subject, verdict.run, diagnostics);
    if (verdict.kind !== 'unknown') return verdict.kind;
    reportUnknown(subject, verdict, seconds, diagnostics);
    return unknownAt(subject);
  });
}

function realRuns(protocol: GlobalProtocol): Obligations {
  for (let rounds: number = LIMITS.proofRounds; rounds >= 1; rounds >>= 1) {
    const obligations = obligationsOf(protocol, rounds);
    if (obligations) return obligations;
  }
  return new Map();
}

/** The members of a family mostly ask the same questions. */
function remembering(solver: Solver): Solver {
  const answers = new Map<string, Promise<Answer>>();
  return {
    start: () => solver.start(),
    close: () => solver.close(),
    async check(script, terms, milliseconds) {
      const key = [script, ...terms].join('\n');
      const answer = await ensure(answers, key, () => solver.check(script, terms, milliseconds));
      if (answer.kind === 'unknown') answers.delete(key);
      return answer;
    },
  };
}
