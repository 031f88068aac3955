import type { Region, Role } from '../../monitor/format/machine.js';
import { reachable } from '../collections.js';
import { LimitExceeded, LIMITS } from '../limits.js';
import type { GlobalProtocol, GlobalRole } from '../resolve/global.js';
import { assemble } from './assemble.js';
import type { Automaton } from './automaton.js';
import { determinise, type Alphabet, type Meter } from './determinise.js';
import { erase, type Erasure } from './erase.js';
import { FaultLog, type Fault } from './fault-log.js';
import { badTail, clashes, lossyChoice, mixedState, unannouncedRace, unreachableStatements } from './faults.js';
import { guesswork, mergeCommonStarts } from './knowledge.js';
import { receivingLanes } from './lanes.js';
import { leadingBlockFault } from './leading-blocks.js';
import { mergeAlike } from './merge.js';
import { outline, type Outline } from './outline.js';
import { nameOf, rememberedNames, weakAnnouncements, type Routes } from './steps.js';

/** The work that each message may cause before it counts against the limit. */
const FREE_STEPS = 16;

/** Erases, determinises and minimises, and notes whatever a role would have to guess. */
export class Projector {
  readonly faults: FaultLog = new FaultLog();
  readonly #body: Outline;
  readonly #routes: Routes;
  readonly #remembered: ReadonlyMap<string, ReadonlySet<string>>;
  #allowance: number;

  /** With `self`, the protocol is hand-written for that role, and nothing is known of what the others do. */
  constructor(
    private readonly global: GlobalProtocol,
    private readonly self: string | undefined,
  ) {
    const { body, messages } = global;
    this.#body = outline(body, self !== undefined);
    this.#routes = { lanes: receivingLanes(this.#body), announcements: weakAnnouncements(global) };
    this.#remembered = rememberedNames(global);
    this.#allowance = LIMITS.merging + FREE_STEPS * messages.length;
  }

  /** If there are faults, the machines are not to be trusted. */
  roles(): Role[] {
    return this.global.roles.map((role) => {
      const { name, family, robust } = role;
      const root = name === (this.self ?? name) ? this.#erase(role) : undefined;
      const regions = root ? this.#regions(role, root) : [];
      const initial = regions[0]?.states[0];
      const late =
        initial?.kind === 'action' && !initial.blocks && initial.transitions.every(({ action }) => action === 'accept');
      return { name, ...(family && { family }), ...(robust && { robust }), ...(late && { late }), regions };
    });
  }

  /** Undefined if some statement is out of place, since the faults that follow from that would only confuse. */
  #erase(role: GlobalRole): Automaton | undefined {
    const misplaced: Fault[] = [];
    const onBadTail: Erasure['onBadTail'] = (statement, later) => misplaced.push(badTail(statement, later));
    const root = erase(this.#body, { role: role.name, onBadTail: this.self === undefined ? onBadTail : undefined });
    for (const automaton of withInner(root)) {
      this.#meter(role)(automaton.nodes.length);
      for (const fault of unreachableStatements(automaton, role.name)) misplaced.push(fault);
    }
    for (const fault of misplaced) this.faults.add(role, fault);
    return misplaced.length === 0 ? root : undefined;
  }

  #regions(role: GlobalRole, root: Automaton): Region[] {
    const { name } = role;
    const spend = this.#meter(role);
    const alphabet: Alphabet = { isSilent: ({ step }) => !step, nameOf: ({ step }) => nameOf(step!, name) };
    const doubtful = new Set<number>();

    const regions = assemble(root, name, this.#routes, (automaton) => {
      const states = mergeAlike(determinise(automaton.start, alphabet, spend), name, this.#routes);
      states.forEach(({ subsets }, index) => {
        for (const subset of subsets) {
          // Where the role knows the very statement that comes next, nothing can be wrong.
          if (subset.closure.length === 1) continue;
          const unclear = subset.closure.some(({ racing }) => racing)
            ? unannouncedRace(subset, name)
            : (mixedState(subset, index === 0, automaton, name) ?? leadingBlockFault(subset, name));
          this.faults.add(role, unclear);
          this.faults.add(role, lossyChoice(subset, name, this.#routes));
          for (const fault of clashes(subset, name, this.#routes, this.#remembered.get(name)))
            this.faults.add(role, fault);
          const doubt =
            this.self === undefined && unclear?.code !== 'unannounced-block' && guesswork(subset, name, spend);
          if (doubt && !this.faults.has(role, doubt)) doubtful.add(automaton.lane);
        }
      });
      return states;
    });
    if (doubtful.size === 0) return regions;

    // A doubt is a fault only if it is still there once branches that start alike are merged.
    for (const automaton of withInner(erase(this.#body, { role: name, keepDeeds: true }))) {
      spend(automaton.nodes.length);
      if (!doubtful.has(automaton.lane)) continue;
      const subsets = determinise(mergeCommonStarts(automaton, name, spend), alphabet, spend);
      for (const subset of subsets) this.faults.add(role, guesswork(subset, name, spend));
    }
    return regions;
  }

  #meter({ name, span }: GlobalRole): Meter {
    return (steps) => {
      if ((this.#allowance -= steps) >= 0) return;
      const help = `${name} must keep track of too many branches at once: tell it sooner which one was taken`;
      throw new LimitExceeded(span, 'merging', `building the machine of ${name}`, 'steps', help);
    };
  }
}

/** The automaton and those of all blocks inside it. */
const withInner = (root: Automaton): Set<Automaton> =>
  reachable([root], ({ nodes }) => nodes.filter(({ step }) => step?.regions).flatMap(({ step }) => step!.regions!));
