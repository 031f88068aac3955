import { append } from '../../collections.js';
import type { Diagnostics, Span } from '../../diagnostics.js';
import { LimitExceeded, LIMITS, withinLimits } from '../../limits.js';
import type { GlobalProtocol } from '../../resolve/global.js';
import { Analysis } from './analysis.js';
import { isConstrained } from './contents.js';
import { reportClosedBranch, reportFailure, reportUnboundedSender } from './report.js';
import { checkTimingRules, reportTornReset } from './rules.js';
import type { Option } from './timeline.js';
import { OutOfWork, Work } from './work.js';
import { ZoneOverflow } from './zone.js';

export interface TimeOptions {
  readonly waitFree?: boolean;
}

/** Checks that every action has an allowed time, whatever allowed times the earlier ones took. */
export function verifyTime(global: GlobalProtocol, options: TimeOptions, diagnostics: Diagnostics): void {
  if (!global.messages.some(isConstrained) || !checkTimingRules(global, diagnostics)) return;
  const work = new Work(LIMITS.timeWork);
  withinLimits(diagnostics, () => {
    const analysis = bounded(
      global.span,
      `checking the timing of ${global.name}`,
      () => new Analysis(global, options, work),
    );
    for (const reset of analysis.unfollowed) reportTornReset(reset, diagnostics);
    if (analysis.unfollowed.length > 0) return;

    let prompt: Analysis | undefined;
    const failed = new Set<string>();
    for (const [index, check] of analysis.timeline.checks.entries()) {
      // Expansion repeats a statement, and one failing run of it is enough.
      const place = placeOf(check.span);
      if (failed.has(place)) continue;
      bounded(check.span, 'deciding whether this is always on time', () => {
        // A deadline that waits on an unbounded sender is a timeout, unless even a prompt sender can miss it.
        const isTimeout = analysis.hasUnboundedSender(check);
        const judge = isTimeout ? (prompt ??= new Analysis(global, { ...options, prompt: true }, work)) : analysis;
        const run = judge.failure(judge.timeline.checks[index]!);
        if (run) {
          failed.add(place);
          reportFailure(check, run, judge.timeline, diagnostics);
        } else if (isTimeout && analysis.mayFail(check)) reportUnboundedSender(check, diagnostics);
      });
    }
    if (failed.size === 0) checkBranchesOpen(analysis, diagnostics);
  });
}

/** One open branch is enough for a choice, but a branch that is never open is a mistake. */
function checkBranchesOpen(analysis: Analysis, diagnostics: Diagnostics): void {
  const byPlace = new Map<string, Option[]>();
  for (const option of analysis.timeline.options) {
    if (analysis.mayReach(option.from)) append(byPlace, placeOf(option.message.span), option);
  }
  for (const options of byPlace.values()) {
    if (!options.some(({ to }) => analysis.mayReach(to))) reportClosedBranch(options[0]!.message, diagnostics);
  }
}

const placeOf = ({ file, line, column }: Span): string => `${file}:${line}:${column}`;

function bounded<T>(span: Span, subject: string, task: () => T): T {
  try {
    return task();
  } catch (error) {
    if (error instanceof OutOfWork) {
      const help =
        'look for roles that drift apart very slowly in a loop, and give them the same period; or use fewer clocks at once';
      throw new LimitExceeded(span, 'timeWork', subject, 'steps', help);
    }
    if (error instanceof ZoneOverflow) {
      throw new LimitExceeded(
        span,
        'timeSpan',
        'the time that the constraints add up to',
        'years',
        'leave out a bound that stands for "never"',
      );
    }
    throw error;
  }
}
