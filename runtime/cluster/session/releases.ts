import { failureModelOf } from '../../../monitor/levels.js';
import { stableFloors, type Cuts } from '../../../monitor/undo.js';
import { pastsOf } from '../../sessions/plan.js';
import type { DurableReplica } from './durable.js';

const LEAST_ENTRIES_BETWEEN_RELEASES = 512;

/** Frees the history of this process's roles that no rollback can reach. Their next commits delete the rows. */
export class Releases {
  #due = LEAST_ENTRIES_BETWEEN_RELEASES;

  constructor(readonly replica: DurableReplica) {}

  async attend(): Promise<void> {
    const { replica } = this;
    const stations = [...replica.stations.values()];
    const written = stations.reduce((sum, { journal }) => sum + journal.written, 0);
    if (written < this.#due) return;
    this.#due = written + LEAST_ENTRIES_BETWEEN_RELEASES;
    const floors = await this.#floors();
    const positions = new Map<string, number>();
    for (const { runner, journal } of floors ? stations : []) {
      if (runner.replaying) continue;
      positions.set(runner.name, Math.min(floors!.get(runner.name)!, journal.written));
      runner.history!.release(positions.get(runner.name)!, replica.settings.recovery.historyLimit);
    }
    if (positions.size > 0) replica.emit({ type: 'stable', positions });
  }

  async #floors(): Promise<Cuts | undefined> {
    const { replica } = this;
    // There a role is only ever replayed.
    if (failureModelOf(replica.definition) !== 'none')
      return new Map([...replica.stations.keys()].map((role) => [role, Infinity]));
    const picture = await replica.picture();
    if (!picture) return undefined;
    const runners = [...picture.runners.values()];
    const running = runners.filter(({ status }) => status === 'running').map(({ name }) => name);
    const waiting = [...runners.flatMap(({ mailbox }) => mailbox.list()), ...picture.underWay];
    const floors = stableFloors(pastsOf(picture.runners), running, waiting);
    // Reading costs as much as there is, so the next time is put off in proportion.
    this.#due +=
      runners.reduce((sum, { history }) => sum + history!.entries.length, waiting.length) / (2 * runners.length);

    // One role that stays behind a checkpoint would make all the others keep everything.
    const mostUnstable = 10 * (replica.settings.recovery.historyLimit + waiting.length);
    if (runners.every(({ name, history }) => history!.end - floors.get(name)! <= mostUnstable)) return floors;
    const positions = runners.map(({ name, history }) => [name, history!.end] as const);
    const epoch = replica.epochs.current;
    let made = false;
    await replica.append([{ type: 'floors', positions }], {}, () => (made = true));
    return made && replica.epochs.current === epoch ? new Map(positions) : undefined;
  }
}
