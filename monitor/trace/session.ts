import { isIncoming } from '../machine.js';
import { MOST_CANDIDATES } from './assume.js';
import { clip, type Entry } from './entry.js';
import { leave, skip, switchLevel } from './failures.js';
import { isViolation, type LogViolation } from './findings.js';
import type { ValueChecker } from './value-checker.js';
import { TracedParticipant, type SessionContext } from './traced-participant.js';
import { isDone, isRefusal, Candidate, type Outcome } from './candidate.js';
import { timeout } from './races.js';
import { receive } from './receives.js';
import type { ProtocolContext } from './protocol-context.js';
import { send } from './sends.js';
import { Stopwatch } from './timestamps.js';

/** How many messages may wait for a role before their receives are assumed. It is more for a role that logs them. */
const BACKLOG = { unlogged: 2_000, logged: 200_000 };

/** One session of a log, with every candidate run that fits its lines so far. */
export class Session implements SessionContext {
  readonly valueChecker: ValueChecker;
  readonly wantsSteps: boolean;
  readonly stopwatch: Stopwatch = new Stopwatch();
  crashed: readonly string[] = NOBODY;
  lastLine = 0;
  /** How many entries the log had up to that line. An entry may take several lines. */
  lastEntry = 0;
  isFreed = false;
  #candidates: readonly Candidate[];
  /** The last line as of which the session was found not to be over. */
  #openAt = 0;
  #backlogFactor = 1;

  constructor(
    readonly id: string,
    readonly context: ProtocolContext,
  ) {
    this.valueChecker = context.valueChecker;
    this.wantsSteps = context.wantsSteps;
    const participants = context.machines.map((machine) => new TracedParticipant(machine, this));
    this.#candidates = new Candidate(participants, context.places).alone;
  }

  crash(role: string): void {
    if (!this.crashed.includes(role)) this.crashed = [...this.crashed, role];
  }

  /** Gives false after a line that no candidate explains. The session cannot be followed any further then. */
  follow(entry: Entry): boolean {
    const candidates = this.#candidates;
    const outcome =
      candidates.length === 1
        ? this.#apply(candidates[0]!, entry)
        : joined(candidates.map((one) => this.#apply(one, entry)));
    if (isRefusal(outcome)) {
      this.#report(candidates[0]!);
      this.context.report(outcome);
      return false;
    }
    this.#candidates = outcome.length === 1 ? outcome : pruned(outcome);
    if (this.#candidates.length === 1) this.#report(this.#candidates[0]!);
    return true;
  }

  #apply(candidate: Candidate, entry: Entry): Outcome {
    const { action, from, to } = entry;
    const sender = candidate.participant(from);
    const receiver = candidate.participant(to);
    const actor = action === 'send' || action === 'crash' ? sender : receiver;
    if (!actor || (!sender && from !== '') || (!receiver && to !== '') || entry.crashed.length > 0) {
      const unknown = [from, to, ...entry.crashed].find((role) => role !== '' && !candidate.participant(role));
      if (unknown !== undefined) return this.#unknownRole(unknown, actor?.name ?? unknown, entry);
    }
    const participant = actor!;
    if (action === 'crash') this.crash(from);
    else if (participant.hasCrashed) return participant.objection('acted after its crash', entry.line);
    else if (action === 'receive') return receive(candidate, participant, entry);
    else if (action === 'send') return this.#drained(send(candidate, participant, entry), receiver, entry);
    else if (!participant.machine.unchecked)
      return FAILURES[action as keyof typeof FAILURES](candidate, participant, entry);
    return candidate.alone;
  }

  #unknownRole(unknown: string, role: string, { line }: Entry): LogViolation {
    const { name, roles } = this.context.protocol;
    const known = roles.length <= 10 ? `; its roles are ${roles.map(({ name }) => name).join(', ')}` : '';
    const size = roles.filter(({ family }) => family && unknown.startsWith(`${family.name}[`)).length;
    const hint = size > 0 ? `; that family has ${size} members here, so give the session's size with --param` : known;
    const message = `${name} has no role ${clip(unknown)}${hint}`;
    return { line, session: this.id, role: clip(role), code: 'unexpected-message', message };
  }

  /** Keeps memory flat where a role only receives, and the log has sends alone. */
  #drained(outcome: Outcome, receiver: TracedParticipant | undefined, entry: Entry): Outcome {
    const limit = (receiver?.logsReceives ? BACKLOG.logged : BACKLOG.unlogged) * this.#backlogFactor;
    if (!receiver || receiver.mailbox.size <= limit || isRefusal(outcome)) return outcome;
    return outcome.flatMap((candidate) => {
      const drained = candidate.drain(entry.to, entry, limit / 2);
      // A role that is stuck would otherwise be tried again at every line.
      if (!drained) this.#backlogFactor++;
      return drained ?? [candidate];
    });
  }

  /** Whether the log has shown every role's end, so that any further line is wrong. */
  get isOver(): boolean {
    if (this.#candidates.length > 1) return false;
    for (const participant of this.#candidates[0]!.participants) {
      const { monitor, machine } = participant;
      if (!monitor.mayStop || machine.unchecked || !participant.isSettled || participant.needed) return false;
    }
    return true;
  }

  /** Whether more lines may well come, even if assumptions can take every role to its end. */
  mayGoOn(logHasReceives: boolean): boolean {
    if (this.context.openEnded || this.#candidates.length > 1) return true;
    return logHasReceives && !this.#candidates[0]!.participants.every(({ isSettled }) => isSettled);
  }

  /** Ends the session if assumptions can take every role to its end. `complete` asks for what they find on the way. */
  tryToEnd(complete: boolean): boolean {
    if (this.#openAt === this.lastLine) return false;
    this.#openAt = this.lastLine;
    for (const candidate of this.#candidates) {
      if (candidate.participants.some(isStuck)) continue;
      const logged = candidate.findings?.slice();
      const by = { line: this.lastLine, time: undefined };
      const trial = candidate.finishAtOnce(by) ? candidate : candidate.fork();
      if (trial !== candidate && trial.finish(by).length > 0) continue;
      if (!complete) trial.findings = logged;
      this.#report(trial);
      return true;
    }
    return false;
  }

  /** There will be no more lines. */
  end(complete: boolean): void {
    if (!complete) return this.#report(this.#candidates[0]!);
    const verdicts = this.#candidates.map((candidate) => candidate.finish({ line: this.lastLine, time: undefined }));
    const best = Math.max(
      0,
      verdicts.findIndex((unfinished) => unfinished.length === 0),
    );
    this.#report(this.#candidates[best]!);
    for (const violation of verdicts[best]!) this.context.report(violation);
  }

  #report(candidate: Candidate): void {
    if (!candidate.findings) return;
    for (const finding of candidate.findings) this.context.report(finding);
    candidate.findings = undefined;
  }
}

const NOBODY: readonly string[] = [];
const FAILURES = { skip, timeout, switch: switchLevel, leave };

/** A quick test that spares most open sessions the trial. */
function isStuck(participant: TracedParticipant): boolean {
  if (participant.monitor.position || participant.hasCrashed || isDone(participant)) return false;
  const { edges } = participant.monitor.at(participant.machine.root)!;
  const isSilent = participant.mailbox.size === 0 && !participant.machine.lossy;
  return edges.every(({ action }) => action === 'send' || action === 'connect' || (isSilent && isIncoming(action)));
}

function joined(outcomes: readonly Outcome[]): Outcome {
  const candidates = outcomes.flatMap((outcome) => (isRefusal(outcome) ? [] : outcome));
  return candidates.length > 0 ? candidates : outcomes[0]!;
}

/** The log gets the benefit of the doubt: a fault counts only when every candidate has one. */
function pruned(candidates: readonly Candidate[]): readonly Candidate[] {
  const distinct = new Map<string, Candidate>();
  for (const candidate of candidates) {
    if (distinct.size === MOST_CANDIDATES || candidate.findings?.some(isViolation)) continue;
    const { key } = candidate;
    if (!distinct.has(key)) distinct.set(key, candidate);
  }
  return distinct.size > 0 ? [...distinct.values()] : candidates[0]!.alone;
}
