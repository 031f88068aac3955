import type { Protocol } from '../format/protocol.js';
import { machinesOf } from '../link.js';
import type { Machine, Node } from '../machine.js';
import type { Finding } from './findings.js';
import type { ValueChecker } from './value-checker.js';

/** What all sessions of one protocol share. */
export class ProtocolContext {
  readonly machines: readonly Machine[];
  readonly places: ReadonlyMap<string, number>;
  readonly timed: boolean;
  /** A role that could reach its end without sending may send all the same. */
  readonly openEnded: boolean;

  constructor(
    readonly protocol: Protocol,
    readonly valueChecker: ValueChecker,
    readonly wantsSteps: boolean,
    readonly report: (finding: Finding) => void,
  ) {
    this.machines = [...machinesOf(protocol).values()];
    this.places = new Map(this.machines.map(({ role }, place) => [role.name, place]));
    this.timed = this.machines.some(({ timed }) => timed);
    const isOpen = ({ kind, edges, race }: Node): boolean =>
      race !== undefined ||
      kind === 'scope' ||
      kind === 'try' ||
      (edges.length > 1 && edges.some(({ action }) => action === 'disconnect' || action === 'spawn'));
    this.openEnded = this.machines.some(
      ({ unchecked, regions }) => unchecked || regions.some(({ nodes }) => nodes.some(isOpen)),
    );
  }
}
