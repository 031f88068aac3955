import { ActorError } from '../core/errors.js';
import { Collector } from './collection/collector.js';
import type { Host } from './host.js';
import { Mover } from './mover.js';
import { Lost, Site, type Mesh } from './site.js';
import { Coordinator } from './transactions/coordinator.js';
import { Participant } from './transactions/participant.js';
import { Queries } from './watches/queries.js';

/** What a process runs besides the plain calls of its actors. */
export class Services {
  readonly site: Site;
  readonly coordinator: Coordinator;
  readonly participant: Participant;
  readonly queries: Queries;
  readonly collector: Collector;
  readonly mover: Mover;

  constructor(host: Host, mesh?: Mesh) {
    const site = (this.site = new Site(host, mesh));
    this.coordinator = new Coordinator(site);
    this.participant = new Participant(site);
    this.queries = new Queries(site);
    this.collector = new Collector(site);
    this.mover = new Mover(site);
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

/** For a method of the system. It starts again if this process is fenced off meanwhile. */
export async function withServices<Value>(
  sites: Sites,
  method: string,
  work: (services: Services) => Promise<Value>,
): Promise<Value> {
  for (;;) {
    const services = await sites.services();
    if (!services) throw new ActorError('closed', '', `\`${method}\` did not come to its end: the system was closed.`);
    try {
      return await services.site.unlessLost(services.site.self, () => work(services));
    } catch (error) {
      if (!(error instanceof Lost)) throw error;
    }
  }
}
