import { reviveError } from '../wire/errors.js';
import type { Command } from '../wire/frames.js';
import type { Replica } from './replica.js';

/** Carries `cue`, `kill`, `lose` and `suspect` to the processes that they concern. */
export class Commands {
  readonly suspected: Set<string> = new Set();
  /** What has to wait until the session is open. */
  readonly #early: (() => void)[] = [];

  constructor(readonly replica: Replica) {}

  opened(): void {
    for (const task of this.#early.splice(0)) task();
  }

  send(role: string, command: Command): void {
    const { ledger, member, terms } = this.replica;
    if (!ledger.opening) return void this.#early.push(() => this.send(role, command));
    const forAll = command.verb === 'suspect' || command.verb === 'clear';
    for (const process of forAll ? ledger.processes : [ledger.holders.get(role)!])
      member.send(process, { type: 'command', key: terms.key, role, command });
  }

  hear(role: string, command: Command, from: string): void {
    const { replica } = this;
    const { ledger, member, terms, crashes } = replica;
    if (!ledger.opening) return void this.#early.push(() => this.hear(role, command, from));
    if (!ledger.hasPart(from)) {
      const frame = { type: 'command', key: terms.key, role, command } as const;
      return member.refuse(frame, from, `it has no part in the session ${replica.id}`);
    }
    const station = replica.stations.get(role);
    if (command.verb === 'suspect') this.suspected.add(role);
    if (command.verb === 'clear') this.suspected.delete(role);
    if (command.verb === 'cue') station?.runner.cue(command.name, command.args);
    if (command.verb === 'kill' && station) crashes.crashed(station, reviveError(command.error));
    if (command.verb === 'lose' && station) crashes.dismiss(station, reviveError(command.error));
    replica.wakeRoles();
  }
}
