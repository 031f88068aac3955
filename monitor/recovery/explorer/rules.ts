import type { Envelope } from '../../envelope.js';
import type { Protocol } from '../../format/protocol.js';
import { failureModelOf, type FailureModel } from '../../levels.js';
import { nextEdges, stepText } from '../../violation.js';
import { optionsOf, type Options } from './actions.js';
import { coordination, levelChangeOf, lossOf } from './losses.js';
import { checkMessages, crashesOf, type Table } from './rollback.js';
import { Stances, type Stance } from './stance.js';
import { afterAction, firstWorld, Flaw, keyOf, messageText, withStance, type Move, type World } from './world.js';

/** What can happen in the sessions of one protocol. Every step is the monitor's own. */
export class Rules {
  readonly start: World;
  readonly model: FailureModel;
  /** Some run was cut off by the bound on loops. */
  cutLoops = false;
  readonly #stances: Stances;
  readonly #options = new Map<Stance, Options>();

  constructor(
    protocol: Protocol,
    private readonly rounds: number,
    private readonly table: Table,
  ) {
    this.model = failureModelOf(protocol);
    this.#stances = new Stances(this.model === 'none');
    this.start = firstWorld(protocol, this.#stances);
  }

  keyOf(world: World): string {
    return keyOf(world, this.#stances);
  }

  /** Everything but crashes. Throws a `Flaw` if the session is stuck. */
  movesOf(world: World): Move[] {
    const heads = world.inFlight.filter(
      ({ from, to }, index, all) => from !== all[index - 1]?.from || to !== all[index - 1]?.to,
    );
    // Dropping a withdrawn message commutes with every other move, so one order stands for all.
    const withdrawn = heads.find((head) => world.epochs.isWithdrawn(head));
    if (withdrawn) return [vanishing(world, [withdrawn], 'is dropped, as its send was undone')];

    const moves = heads.flatMap((head) => this.#carrying(world, head));
    if (this.model === 'handled') moves.push(...coordination(world, [...this.start.roles.keys()]));
    let bounded = false;
    for (const stance of world.roles.values()) {
      const change = this.model === 'handled' ? levelChangeOf(world, stance) : undefined;
      moves.push(...(change ? [change] : this.#acting(world, stance)));
      bounded ||= this.#optionsOf(stance).bounded;
    }
    this.cutLoops ||= bounded;
    if (!bounded && moves.every(({ optional }) => optional)) checkEnd(world);
    return moves;
  }

  crashesOf(world: World): Move[] {
    return [...world.roles.values()].flatMap((stance) =>
      this.model === 'none' ? crashesOf(world, stance, this.table) : lossOf(world, stance),
    );
  }

  checkAfterCrash(world: World): void {
    if (this.model === 'none') checkMessages(world);
  }

  #acting(world: World, stance: Stance): Move[] {
    const isSilent = (role: string): boolean =>
      !world.roles.has(role) && world.inFlight.every(({ from }) => from !== role);
    return this.#optionsOf(stance)
      .actions.filter(({ without }) => without === undefined || isSilent(without))
      .map(({ text, take, optional }) => ({
        describe: () => `${stance.name}: ${text}`,
        apply: () => afterAction(world, take(world.epochs.current)),
        optional,
      }));
  }

  #carrying(world: World, head: Envelope): Move[] {
    const arrive = (): World => {
      const { stance } = world.roles.get(head.to)!.change(head, (copy) => void copy.deliver(head));
      return withStance(without(world, [head]), stance);
    };
    const moves: Move[] = [{ describe: () => `${messageText(head)} arrives`, apply: arrive }];
    if (head.turn > 0) moves.push(vanishing(world, [head], 'is lost'));
    if (this.model === 'handled' && !world.roles.has(head.from)) {
      const rest = world.inFlight.filter(({ from, to }) => from === head.from && to === head.to);
      moves.push(vanishing(world, rest, 'is lost with its sender, like all that follows it'));
    }
    return moves;
  }

  #optionsOf(stance: Stance): Options {
    let options = this.#options.get(stance);
    if (!options) this.#options.set(stance, (options = optionsOf(stance, this.rounds)));
    return options;
  }
}

const without = (world: World, gone: readonly Envelope[]): World => ({
  ...world,
  inFlight: world.inFlight.filter((envelope) => !gone.includes(envelope)),
});

const vanishing = (world: World, gone: readonly Envelope[], how: string): Move => ({
  describe: () => `${messageText(gone[0]!)} ${how}`,
  apply: () => without(world, gone),
});

function checkEnd({ roles }: World): void {
  const stuck = [...roles.values()].filter(({ view }) => !view.monitor.mayStop);
  if (stuck.length > 0) {
    const wishes = stuck.map(({ name, view }) => `${name} (${nextEdges(view.monitor).map(stepText).join(', or ')})`);
    throw new Flaw('deadlock', `nothing moves, and these have not ended: ${wishes.join(', ')}`);
  }
  const left = [...roles.values()].flatMap(({ waiting }) => waiting);
  const orphan = left.find(({ from, turn }) => turn === 0 && roles.has(from));
  if (orphan) throw new Flaw('orphan', `all have ended, and ${messageText(orphan)} was never taken`);
}
