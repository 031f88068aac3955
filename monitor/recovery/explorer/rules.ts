import { isUnreliable, type Envelope } from '../../envelope.js';
import type { Protocol } from '../../format/protocol.js';
import { failureModelOf, type FailureModel } from '../../levels.js';
import { nextEdges, stepText } from '../../violation.js';
import { optionsOf, type Options } from './actions.js';
import { coordination, levelChangeOf, lossOf } from './losses.js';
import { checkMessages, crashesOf, type Crash, type Table } from './rollback.js';
import { LocalStates, type LocalState } from './local-state.js';
import {
  afterAction,
  initialState,
  Flaw,
  keyOf,
  messageText,
  withLocal,
  type Move,
  type GlobalState,
} from './global-state.js';

/** What can happen in the sessions of one protocol. Every step is the monitor's own. */
export class Rules {
  readonly start: GlobalState;
  readonly model: FailureModel;
  /** Some run was cut off by the bound on loops. */
  cutLoops = false;
  readonly #locals: LocalStates;
  readonly #options = new Map<LocalState, Options>();

  constructor(
    protocol: Protocol,
    private readonly rounds: number,
    private readonly table: Table,
  ) {
    this.model = failureModelOf(protocol);
    this.#locals = new LocalStates(this.model === 'none');
    this.start = initialState(protocol, this.#locals);
  }

  keyOf(state: GlobalState): string {
    return keyOf(state, this.#locals);
  }

  /** Everything but crashes. Throws a `Flaw` if the session is stuck. */
  movesOf(state: GlobalState): Move[] {
    const heads = state.inFlight.filter(
      ({ from, to }, index, all) => from !== all[index - 1]?.from || to !== all[index - 1]?.to,
    );
    // Dropping a withdrawn message commutes with every other move, so one order stands for all.
    const withdrawn = heads.find((head) => state.epochs.isWithdrawn(head));
    if (withdrawn) return [dropping(state, [withdrawn], 'is dropped, as its send was undone')];

    const moves = heads.flatMap((head) => this.#deliveries(state, head));
    if (this.model === 'handled') moves.push(...coordination(state, [...this.start.roles.keys()]));
    let bounded = false;
    for (const local of state.roles.values()) {
      const change = this.model === 'handled' ? levelChangeOf(state, local) : undefined;
      moves.push(...(change ? [change] : this.#acting(state, local)));
      bounded ||= this.#optionsOf(local).bounded;
    }
    this.cutLoops ||= bounded;
    if (!bounded && moves.every(({ optional }) => optional)) checkEnd(state);
    return moves;
  }

  crashesOf(state: GlobalState): Crash[] {
    return [...state.roles.values()].flatMap((local) =>
      this.model === 'none' ? crashesOf(state, local, this.table) : lossOf(state, local),
    );
  }

  checkAfterCrash(state: GlobalState): void {
    if (this.model === 'none') checkMessages(state);
  }

  #acting(state: GlobalState, local: LocalState): Move[] {
    const isSilent = (role: string): boolean =>
      !state.roles.has(role) && state.inFlight.every(({ from }) => from !== role);
    return this.#optionsOf(local)
      .actions.filter(({ without }) => without === undefined || isSilent(without))
      .map(({ text, take, optional }) => ({
        describe: () => `${local.name}: ${text}`,
        apply: () => afterAction(state, take(state.epochs.current)),
        optional,
      }));
  }

  #deliveries(state: GlobalState, head: Envelope): Move[] {
    const arrive = (): GlobalState => {
      const { local } = state.roles.get(head.to)!.change(head, (copy) => void copy.deliver(head));
      return withLocal(without(state, [head]), local);
    };
    const moves: Move[] = [{ describe: () => `${messageText(head)} arrives`, apply: arrive }];
    if (isUnreliable(head)) moves.push(dropping(state, [head], 'is lost'));
    if (this.model === 'handled' && !state.roles.has(head.from)) {
      const rest = state.inFlight.filter(({ from, to }) => from === head.from && to === head.to);
      moves.push(dropping(state, rest, 'is lost with its sender, like all that follows it'));
    }
    return moves;
  }

  #optionsOf(local: LocalState): Options {
    let options = this.#options.get(local);
    if (!options) this.#options.set(local, (options = optionsOf(local, this.rounds)));
    return options;
  }
}

const without = (state: GlobalState, gone: readonly Envelope[]): GlobalState => ({
  ...state,
  inFlight: state.inFlight.filter((envelope) => !gone.includes(envelope)),
});

const dropping = (state: GlobalState, gone: readonly Envelope[], how: string): Move => ({
  describe: () => `${messageText(gone[0]!)} ${how}`,
  apply: () => without(state, gone),
});

function checkEnd({ roles }: GlobalState): void {
  const stuck = [...roles.values()].filter(({ view }) => !view.monitor.mayStop);
  if (stuck.length > 0) {
    const pending = stuck.map(({ name, view }) => `${name} (${nextEdges(view.monitor).map(stepText).join(', or ')})`);
    throw new Flaw('deadlock', `nothing moves, and these have not ended: ${pending.join(', ')}`);
  }
  const left = [...roles.values()].flatMap(({ waiting }) => waiting);
  const orphan = left.find((envelope) => !isUnreliable(envelope) && roles.has(envelope.from));
  if (orphan) throw new Flaw('orphan', `all have ended, and ${messageText(orphan)} was never taken`);
}
