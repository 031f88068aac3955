import type { Host } from './host.js';
import { Site, type Mesh } from './site.js';
import { Coordinator } from './transactions/coordinator.js';
import { Participant } from './transactions/participant.js';
import { Queries } from './watches/queries.js';

/** What a process runs besides the plain calls of its actors. */
export class Services {
  readonly site: Site;
  readonly coordinator: Coordinator;
  readonly participant: Participant;
  readonly queries: Queries;

  constructor(host: Host, mesh?: Mesh) {
    const site = (this.site = new Site(host, mesh));
    this.coordinator = new Coordinator(site);
    this.participant = new Participant(site);
    this.queries = new Queries(site);
  }

  stop(): void {
    this.site.lose(this.site.self);
  }
}

/** A process that is fenced off gets new services with its new name. */
export interface Sites {
  /** Nothing, once the system is closed. */
  services(): Services | undefined | Promise<Services | undefined>;
}
