import type { TryState } from '../format/machine.js';
import { finishedLevels, isNeeded } from '../levels.js';
import type { LinkedRegion } from '../machine.js';
import { MOST_CANDIDATES, waysTo, type Goal } from './assume.js';
import type { Finding, LogViolation } from './findings.js';
import type { Moment, TracedParticipant } from './traced-participant.js';

/** The candidates in which a line is true, or else why it cannot be. */
export type Outcome = readonly Candidate[] | LogViolation;

export const isRefusal = (outcome: Outcome): outcome is LogViolation => !Array.isArray(outcome);

/** What is true of a role once it has done what a line says, and how it does that. */
export interface LoggedAction extends Goal {
  perform(participant: TracedParticipant, candidate: Candidate): void;
  /** Why the role cannot do it, from where the search left it. */
  refusal(participant: TracedParticipant): LogViolation;
  /** More ways to do it, from one that was found. */
  further?(participant: TracedParticipant): TracedParticipant[];
}

/** A candidate run of a session: one that fits its log so far. A log that leaves steps out may have several. */
export class Candidate {
  /** The outcome of a line that this candidate explains without a search or a fork. */
  readonly alone: readonly Candidate[] = [this];
  /** Since the session last reported them. */
  findings: Finding[] | undefined;
  /** The lanes of the `try` levels that some role has left at their end. */
  #confirmed: ReadonlySet<number> | undefined;

  /** `places` gives the index of each role among the participants. */
  constructor(
    readonly participants: TracedParticipant[],
    private readonly places: ReadonlyMap<string, number>,
  ) {}

  participant(role: string): TracedParticipant | undefined {
    const place = this.places.get(role);
    return place === undefined ? undefined : this.participants[place];
  }

  /** A copy in which `moved` stands for its role. */
  fork(moved?: TracedParticipant): Candidate {
    const participants = this.participants.map((participant) =>
      participant.name === moved?.name ? moved : participant.clone(),
    );
    const fork = new Candidate(participants, this.places);
    fork.findings = this.findings?.slice();
    fork.#confirmed = this.#confirmed;
    return fork;
  }

  get key(): string {
    return this.participants.map(({ key }) => key).join();
  }

  /** Takes over what a participant has found, and gives the outcome of a line that needed no search. */
  collect(participant: TracedParticipant): readonly Candidate[] {
    if (participant.findings) {
      if (!this.findings) this.findings = participant.findings;
      else for (const finding of participant.findings) this.findings.push(finding);
      participant.findings = undefined;
    }
    return this.alone;
  }

  /** Has a role do an action, in each way that it can. */
  attempt(participant: TracedParticipant, action: LoggedAction): Outcome {
    const ways = waysTo(participant, action).flatMap((way) => [way, ...(action.further?.(way) ?? [])]);
    if (ways.length === 0) return action.refusal(participant);
    const forks = ways.slice(1, MOST_CANDIDATES).map((way) => this.fork(way));
    this.participants[this.places.get(participant.name)!] = ways[0]!;
    let objection: LogViolation | undefined;
    const candidates = [this, ...forks].filter((candidate, index) => {
      action.perform(ways[index]!, candidate);
      const disagreement = candidate.#agree(ways[index]!, action.by);
      objection ??= disagreement;
      return !disagreement;
    });
    return candidates.length > 0 ? candidates : objection!;
  }

  /** Assumes a role's receives until at most `size` messages wait for it. Gives nothing if it cannot take so many. */
  drain(role: string, by: Moment, size: number): readonly Candidate[] | undefined {
    const participant = this.participant(role)!;
    const outcome = this.attempt(participant, {
      by,
      reached: ({ mailbox }) => mailbox.size <= size,
      mayBeLogged: () => true,
      perform: () => {},
      refusal: () => participant.objection('is stuck', by.line),
    });
    return isRefusal(outcome) ? undefined : outcome;
  }

  /** Moves every role to its end if assumptions allow, and reports those that cannot get there. */
  finish(by: Moment): LogViolation[] {
    return this.participants.flatMap((_, place) => {
      const participant = this.participants[place]!;
      if (isDone(participant)) return [];
      const happened = participant.hasCrashed ? 'crashed before its end' : 'has not finished';
      const outcome = this.attempt(participant, {
        by,
        reached: isDone,
        perform: () => {},
        refusal: (stuck) => stuck.violation({ code: 'unfinished', happened }, by.line),
      });
      if (!isRefusal(outcome)) this.#become(outcome[0]!);
      return isRefusal(outcome) && (!participant.hasCrashed || isNeeded(participant.monitor)) ? [outcome] : [];
    });
  }

  /** Finishes without a search, in the usual case that no role has more than one message left to take. */
  finishAtOnce(by: Moment): boolean {
    if (
      !this.participants.every(
        (participant) =>
          (participant.offer()?.edge?.to.kind === 'end' && !participant.monitor.position) || isDone(participant),
      )
    )
      return false;
    for (const participant of this.participants) {
      const offer = participant.offer();
      if (offer?.edge) participant.assume(offer, by, false);
      this.collect(participant);
    }
    return true;
  }

  #become(other: Candidate): void {
    other.participants.forEach((participant, place) => (this.participants[place] = participant));
    this.findings = other.findings;
    this.#confirmed = other.#confirmed;
  }

  /** All survivors leave a level of a `try`, or all switch from it. Says how a role's latest moves break that. */
  #agree(participant: TracedParticipant, by: Moment): LogViolation | undefined {
    this.collect(participant);
    for (const [kind, level] of participant.exits?.splice(0) ?? []) {
      const wasLeft = this.#confirmed?.has(level.lane) === true;
      const happened =
        kind === 'switch'
          ? wasLeft && 'switched to a crash handler of a try that another role has left'
          : !wasLeft && this.#whyNotOver(participant, level, by);
      if (happened) return participant.objection(happened, by.line);
      if (kind === 'confirm') this.#confirmed = new Set(this.#confirmed).add(level.lane);
    }
    return undefined;
  }

  #whyNotOver(leaver: TracedParticipant, { lane, owner }: LinkedRegion, by: Moment): string | undefined {
    const reached = ({ monitor }: TracedParticipant): boolean =>
      finishedLevels(monitor).some((level) => level.lane === lane);
    for (const role of (owner!.state as TryState).roles) {
      const other = this.participant(role)!;
      if (other === leaver || other.hasCrashed || other.machine.unchecked || reached(other)) continue;
      const [way] = waysTo(other, { by, reached, mayBeLogged: () => true });
      if (!way || this.#agree(way, by)) return `left a try that ${role} has not finished`;
      this.participants[this.places.get(role)!] = way;
    }
    return undefined;
  }
}

/** A role that joins late may stop where it starts, but not once it has been called. */
export function isDone(participant: TracedParticipant): boolean {
  return participant.monitor.mayStop && !participant.offer()?.edge;
}
