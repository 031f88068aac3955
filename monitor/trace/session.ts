import { isIncoming } from '../machine.js';
import { MOST_READINGS } from './assume.js';
import { clip, type Entry } from './entry.js';
import { leave, skip, switchLevel } from './failures.js';
import { isViolation, type LogViolation } from './findings.js';
import type { Judge } from './judge.js';
import { Player, type Setting } from './player.js';
import { isDone, isRefusal, Reading, type Outcome } from './reading.js';
import { receive } from './receives.js';
import type { Script } from './script.js';
import { send } from './sends.js';
import { Stopwatch } from './timestamps.js';

/** How many messages may wait for a role before their receives are assumed. It is more for a role that logs them. */
const BACKLOG = { unlogged: 2_000, logged: 200_000 };

/** One session of a log, with every reading that fits its lines so far. */
export class Session implements Setting {
  readonly judge: Judge;
  readonly wantsSteps: boolean;
  readonly stopwatch: Stopwatch = new Stopwatch();
  crashed: readonly string[] = NOBODY;
  lastLine = 0;
  isFreed = false;
  #readings: readonly Reading[];
  /** The last line as of which the session was found not to be over. */
  #openAt = 0;
  #patience = 1;

  constructor(
    readonly id: string,
    readonly script: Script,
  ) {
    this.judge = script.judge;
    this.wantsSteps = script.wantsSteps;
    const players = script.machines.map((machine) => new Player(machine, this));
    this.#readings = new Reading(players, script.places).alone;
  }

  crash(role: string): void {
    if (!this.crashed.includes(role)) this.crashed = [...this.crashed, role];
  }

  /** Gives false after a line that no reading explains. The session cannot be followed any further then. */
  follow(entry: Entry): boolean {
    const readings = this.#readings;
    const outcome =
      readings.length === 1 ? this.#apply(readings[0]!, entry) : joined(readings.map((one) => this.#apply(one, entry)));
    if (isRefusal(outcome)) {
      this.#report(readings[0]!);
      this.script.report(outcome);
      return false;
    }
    this.#readings = outcome.length === 1 ? outcome : pruned(outcome);
    if (this.#readings.length === 1) this.#report(this.#readings[0]!);
    return true;
  }

  #apply(reading: Reading, entry: Entry): Outcome {
    const { action, from, to } = entry;
    const sender = reading.player(from);
    const receiver = reading.player(to);
    const actor = action === 'send' || action === 'crash' ? sender : receiver;
    if (!actor || (!sender && from !== '') || (!receiver && to !== '') || entry.crashed.length > 0) {
      const stranger = [from, to, ...entry.crashed].find((role) => role !== '' && !reading.player(role));
      if (stranger !== undefined) return this.#unknownRole(stranger, actor?.name ?? stranger, entry);
    }
    const player = actor!;
    if (action === 'crash') this.crash(from);
    else if (player.hasCrashed) return player.objection('acted after its crash', entry.line);
    else if (action === 'receive') return receive(reading, player, entry);
    else if (action === 'send') return this.#relieved(send(reading, player, entry), receiver, entry);
    else if (!player.machine.unchecked) return FAILURES[action as keyof typeof FAILURES](reading, player, entry);
    return reading.alone;
  }

  #unknownRole(stranger: string, role: string, { line }: Entry): LogViolation {
    const { name, roles } = this.script.protocol;
    const known = roles.length <= 10 ? `; its roles are ${roles.map(({ name }) => name).join(', ')}` : '';
    const message = `${name} has no role ${clip(stranger)}${known}`;
    return { line, session: this.id, role: clip(role), code: 'unexpected-message', message };
  }

  /** Keeps memory flat where a role only receives, and the log has sends alone. */
  #relieved(outcome: Outcome, receiver: Player | undefined, entry: Entry): Outcome {
    const limit = (receiver?.logsReceives ? BACKLOG.logged : BACKLOG.unlogged) * this.#patience;
    if (!receiver || receiver.mailbox.size <= limit || isRefusal(outcome)) return outcome;
    return outcome.flatMap((reading) => {
      const relieved = reading.drain(entry.to, entry, limit / 2);
      // A role that is stuck would otherwise be tried again at every line.
      if (!relieved) this.#patience++;
      return relieved ?? [reading];
    });
  }

  /** Whether the log has shown every role's end, so that any further line is wrong. */
  get isOver(): boolean {
    if (this.#readings.length > 1) return false;
    for (const player of this.#readings[0]!.players) {
      const { monitor, machine } = player;
      if (!monitor.mayStop || machine.unchecked || !player.isSettled || player.needed) return false;
    }
    return true;
  }

  /** Whether more lines may well come, even if assumptions can take every role to its end. */
  mayGoOn(logHasReceives: boolean): boolean {
    if (this.script.openEnded || this.#readings.length > 1) return true;
    return logHasReceives && !this.#readings[0]!.players.every(({ isSettled }) => isSettled);
  }

  /** Ends the session if assumptions can take every role to its end. `complete` asks for what they find on the way. */
  tryToEnd(complete: boolean): boolean {
    if (this.#openAt === this.lastLine) return false;
    this.#openAt = this.lastLine;
    for (const reading of this.#readings) {
      if (reading.players.some(isStuck)) continue;
      const logged = reading.findings?.slice();
      const by = { line: this.lastLine, time: undefined };
      const trial = reading.finishAtOnce(by) ? reading : reading.fork();
      if (trial !== reading && trial.finish(by).length > 0) continue;
      if (!complete) trial.findings = logged;
      this.#report(trial);
      return true;
    }
    return false;
  }

  /** There will be no more lines. */
  end(complete: boolean): void {
    if (!complete) return this.#report(this.#readings[0]!);
    const verdicts = this.#readings.map((reading) => reading.finish({ line: this.lastLine, time: undefined }));
    const best = Math.max(
      0,
      verdicts.findIndex((unfinished) => unfinished.length === 0),
    );
    this.#report(this.#readings[best]!);
    for (const violation of verdicts[best]!) this.script.report(violation);
  }

  #report(reading: Reading): void {
    if (!reading.findings) return;
    for (const finding of reading.findings) this.script.report(finding);
    reading.findings = undefined;
  }
}

const NOBODY: readonly string[] = [];
const FAILURES = { skip, switch: switchLevel, leave };

/** A quick test that spares most open sessions the trial. */
function isStuck(player: Player): boolean {
  if (player.monitor.position || player.hasCrashed || isDone(player)) return false;
  const { edges } = player.monitor.at(player.machine.root)!;
  const isSilent = player.mailbox.size === 0 && !player.machine.lossy;
  return edges.every(({ action }) => action === 'send' || action === 'connect' || (isSilent && isIncoming(action)));
}

function joined(outcomes: readonly Outcome[]): Outcome {
  const readings = outcomes.flatMap((outcome) => (isRefusal(outcome) ? [] : outcome));
  return readings.length > 0 ? readings : outcomes[0]!;
}

/** The log gets the benefit of the doubt: a fault counts only when every reading has one. */
function pruned(readings: readonly Reading[]): readonly Reading[] {
  const distinct = new Map<string, Reading>();
  for (const reading of readings) {
    if (distinct.size === MOST_READINGS || reading.findings?.some(isViolation)) continue;
    const { key } = reading;
    if (!distinct.has(key)) distinct.set(key, reading);
  }
  return distinct.size > 0 ? [...distinct.values()] : readings[0]!.alone;
}
