import type { Diagnostics, Span } from '../../diagnostics.js';
import { LimitExceeded, withinLimits } from '../../limits.js';
import type { GlobalProtocol } from '../../resolve/global.js';
import { Analysis } from './analysis.js';
import { isConstrained } from './contents.js';
import { senderIsBounded } from './failures.js';
import { reportClosedBranch, reportFailure, reportUnboundedSender } from './report.js';
import { Resets } from './resets.js';
import { checkTimingRules, reportTornReset } from './rules.js';
import type { Schedule } from './schedule.js';
import { OutOfWork } from './work.js';
import { ZoneOverflow } from './zone.js';

export interface TimeOptions {
  readonly waitFree?: boolean;
}

/** Checks that every action has an allowed time, whatever allowed times the earlier ones took. */
export function verifyTime(global: GlobalProtocol, options: TimeOptions, diagnostics: Diagnostics): void {
  if (!global.messages.some(isConstrained) || !checkTimingRules(global, diagnostics)) return;
  withinLimits(diagnostics, () => {
    const subject = `checking the timing of ${global.name}`;
    const analysis = bounded(global.span, subject, () => new Analysis(global, options));
    for (const reset of analysis.unfollowed) reportTornReset(reset, diagnostics);
    if (analysis.unfollowed.length > 0) return;

    let prompt: Analysis | undefined;
    const promptly = (): Analysis => (prompt ??= new Analysis(global, { ...options, prompt: true }));
    const resets = new Resets(global.messages);
    const failed = new Set<string>();
    for (const [index, check] of analysis.timeline.checks.entries()) {
      if (!analysis.suspects.has(check)) continue;
      // Expansion repeats a statement, and one failing run of it is enough.
      const place = placeOf(check.span);
      if (failed.has(place)) continue;
      const verdict = bounded(check.span, 'deciding whether this is always on time', () =>
        judge(index, analysis, promptly),
      );
      if (verdict === 'timeout') reportUnboundedSender(check, resets, diagnostics);
      else if (verdict) {
        failed.add(place);
        reportFailure(check, verdict, resets, diagnostics);
      }
    }
    if (failed.size === 0) checkBranchesOpen(analysis, resets, diagnostics);
  });
}

/** A deadline that waits on an unbounded sender is only a timeout, unless even prompt roles can miss it. */
function judge(index: number, analysis: Analysis, promptly: () => Analysis): Schedule | 'timeout' | undefined {
  const check = analysis.timeline.checks[index]!;
  const bound = check.kind === 'receive' ? analysis.glance(senderIsBounded(check)) : 'holds';
  if (bound === 'holds') return analysis.failure(check);
  try {
    const prompt = promptly();
    return prompt.failure(prompt.timeline.checks[index]!) ?? 'timeout';
  } catch (error) {
    if (error instanceof OutOfWork && bound === 'fails') return 'timeout';
    throw error;
  }
}

/** One open branch is enough for a choice, but a branch that is never open is a mistake. */
function checkBranchesOpen(analysis: Analysis, resets: Resets, diagnostics: Diagnostics): void {
  const reached = analysis.timeline.options.filter(({ from }) => analysis.mayReach(from));
  const closed = reached.filter(({ to }) => !analysis.mayReach(to));
  if (closed.length === 0) return;
  // A branch of a called protocol may be closed in one call and open in another.
  const open = new Set(reached.filter(({ to }) => analysis.mayReach(to)).map(({ message }) => placeOf(message.span)));
  for (const { message } of closed)
    if (!open.has(placeOf(message.span))) reportClosedBranch(message, resets, diagnostics);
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
