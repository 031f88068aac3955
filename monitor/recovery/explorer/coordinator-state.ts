import type { Protocol } from '../../format/protocol.js';
import { Coordinator, Notices, type Notice } from '../../levels.js';

/** What the coordinator is told: that a role has finished the level with this lane, or else that it is gone. */
export interface Report {
  readonly role: string;
  readonly lane?: number;
}

/** The coordinator at one moment, and how far each role has read its notices. */
export class CoordinatorState {
  readonly key: string;
  readonly #coordinator: Coordinator;
  readonly #notices: readonly Notice[];

  constructor(
    private readonly protocol: Protocol,
    private readonly reports: readonly Report[] = [],
    private readonly heard: ReadonlyMap<string, number> = new Map(),
  ) {
    const coordinator = (this.#coordinator = new Coordinator(protocol));
    this.#notices = reports.flatMap(({ role, lane }) =>
      lane === undefined ? coordinator.crash(role) : coordinator.finish(role, lane),
    );
    const pending = [...coordinator.finished].flatMap(([lane, roles]) => [...roles].map((role) => `${lane} ${role}`));
    this.key = reports.length === 0 ? '' : JSON.stringify([this.#notices, pending.sort(), [...heard].sort()]);
  }

  knows({ role, lane }: Report): boolean {
    const { crashed, confirmed, finished } = this.#coordinator;
    return lane === undefined ? crashed.has(role) : confirmed.has(lane) || finished.get(lane)?.has(role) === true;
  }

  told(report: Report): CoordinatorState {
    return new CoordinatorState(this.protocol, [...this.reports, report], this.heard);
  }

  nextNotice(role: string): Notice | undefined {
    return this.#notices[this.#read(role)];
  }

  afterNextNotice(role: string): CoordinatorState {
    return new CoordinatorState(this.protocol, this.reports, new Map(this.heard).set(role, this.#read(role) + 1));
  }

  noticesOf(role: string): Notices {
    const notices = new Notices();
    for (const notice of this.#notices.slice(0, this.#read(role))) notices.add(notice);
    return notices;
  }

  #read(role: string): number {
    return this.heard.get(role) ?? 0;
  }
}
