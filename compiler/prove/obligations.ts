import { append } from '../collections.js';
import { LIMITS } from '../limits.js';
import type * as global from '../resolve/global.js';
import { messagesIn } from '../resolve/knowledge.js';
import { allOf, GONE, NEVER, type Obligation } from './history.js';
import { joinStates, Knowledge, mergeStates, type State } from './knowledge.js';
import { branchesOf, openingsOf, rolesIn } from './openings.js';

/** A message that must be sent, a choice that must be made, or a block that only an interrupt can end. */
export type Subject = global.Message | global.Choice | global.Scope;

export type Obligations = ReadonlyMap<Subject, readonly Obligation[]>;

/**
 * Without `rounds`, the histories cover every run and perhaps more, as a proof needs. With it, they are real runs in
 * which no loop has more rounds, as a counterexample needs. Gives nothing if that is too much work.
 */
export function obligationsOf(protocol: global.GlobalProtocol, rounds?: number): Obligations | undefined {
  const knowledge = new Knowledge(protocol);
  const flow = new Flow(knowledge, rounds);
  try {
    flow.block(protocol.body, knowledge.initial(), NOTHING);
    return flow.found;
  } catch (error) {
    if (error instanceof TooLarge) return undefined;
    throw error;
  }
}

class TooLarge extends Error {}

/** The statements that open a branch. The obligation of their choice stands for theirs. */
type Opening = ReadonlySet<global.Statement>;

const NOTHING: Opening = new Set();

class Flow {
  readonly found = new Map<Subject, Obligation[]>();
  #loops = new Map<number, { readonly roles: ReadonlySet<string>; readonly again: State[] }>();
  /** The states in which the blocks around this point can be cut short. */
  readonly #cuts: State[][] = [];
  #isRehearsal = false;
  #work = 0;

  constructor(
    private readonly knowledge: Knowledge,
    private readonly rounds: number | undefined,
  ) {}

  block(block: global.Block, before: State, opening: Opening): State {
    let state = this.#copy(before);
    for (const statement of block) state = this.#statement(statement, state, opening);
    return state;
  }

  #statement(statement: global.Statement, state: State, opening: Opening): State {
    this.#spend(STATEMENT_COST);
    switch (statement.kind) {
      case 'message':
      case 'connect':
        if (!opening.has(statement)) this.#require(statement, [statement], state);
        this.knowledge.send([statement], state);
        for (const cuts of this.#cuts) cuts.push(this.#copy(state));
        return state;
      case 'choice': {
        const { messages, statements, free } = openingsOf(statement, statement.at);
        if (!free && !opening.has(statement)) this.#require(statement, messages, state);
        const inner = new Set([...opening, ...statements]);
        return mergeStates(
          branchesOf(statement).map((branch) => this.block(branch, this.#afterLosers(statement, branch, state), inner)),
        );
      }
      case 'par':
        if (opening.has(statement)) this.#requireAfterEachOther(statement, state, opening);
        return joinStates(
          state,
          statement.branches.map(({ body }) => this.block(body, state, opening)),
        );
      case 'rec':
        return this.rounds ? this.#unroll(statement, state, opening) : this.#summarise(statement, state, opening);
      case 'continue': {
        const { roles, again } = this.#loops.get(statement.target)!;
        again.push(state);
        return this.#without(roles, state);
      }
      case 'scope':
        return this.#scope(statement, state, opening);
      case 'try':
        return this.#try(statement, state, opening);
      default:
        return state;
    }
  }

  /** The state at the start of a branch of a race, where any other contender may have sent an opening in vain. */
  #afterLosers(choice: global.Choice, [first]: global.Block, state: State): State {
    const winner = first?.kind === 'message' ? first.from : undefined;
    const lost = this.knowledge.bindingOpenings(choice).filter(({ from }) => from !== winner);
    this.#spend(lost.length * STATEMENT_COST);
    return lost.length > 0 ? this.knowledge.mayLose(lost, this.#copy(state)) : state;
  }

  /** Any branch of a `par` may make the choice that it begins. The others must then be able to begin as well. */
  #requireAfterEachOther({ branches }: global.Parallel, state: State, opening: Opening): void {
    const firsts = branches.map(({ body }) => messagesIn(body).filter((message) => opening.has(message)));
    if (!firsts.flat().some(({ senderAssertion }) => senderAssertion)) return;
    for (const [index, messages] of firsts.entries()) {
      for (const message of messages) {
        const after = this.#copy(state);
        this.knowledge.send([message], after);
        this.#spend(firsts.length);
        for (const others of firsts.toSpliced(index, 1)) if (others[0]) this.#require(others[0], others, after);
      }
    }
  }

  #require(subject: Subject, messages: readonly global.Message[], state: State): void {
    if (this.#isRehearsal || messages.length === 0 || messages.some((message) => !message.senderAssertion)) return;
    const past = allOf(messages.map(({ from }) => state.get(from)!.past));
    const offers = messages.map((message) => this.knowledge.offer(message, state));
    if (past !== NEVER) append(this.found, subject, { past, offers });
  }

  /** A later round starts where a round from any state ends, which keeps what one round says of its values. */
  #summarise(rec: global.Rec, state: State, opening: Opening): State {
    const anyRound = this.knowledge.widen(state, messagesIn(rec.body));
    if (this.#isRehearsal) return this.#round(rec, anyRound, NOTHING).end;
    const again = this.#rehearse(rec, anyRound);
    if (!opening.has(rec)) return this.#round(rec, mergeStates([state, ...again]), opening).end;
    const first = this.#round(rec, state, opening).end;
    return again.length === 0 ? first : mergeStates([first, this.#round(rec, mergeStates(again), NOTHING).end]);
  }

  #unroll(rec: global.Rec, state: State, opening: Opening): State {
    const ends: State[] = [];
    for (let starts = [state]; starts.length > 0 && ends.length < this.rounds!;) {
      const { end, again } = this.#round(rec, mergeStates(starts), ends.length === 0 ? opening : NOTHING);
      ends.push(end);
      starts = again;
    }
    return mergeStates(ends);
  }

  #round({ id, body }: global.Rec, start: State, opening: Opening): { end: State; again: State[] } {
    const again: State[] = [];
    this.#loops.set(id, { roles: rolesIn(body), again });
    return { end: this.block(body, start, opening), again };
  }

  /** Gives the states in which a round ends. It finds no obligation, and leads back to no loop around it. */
  #rehearse(rec: global.Rec, start: State): State[] {
    const loops = this.#loops;
    this.#loops = new Map([...loops].map(([id, { roles }]) => [id, { roles, again: [] }]));
    this.#isRehearsal = true;
    const { again } = this.#round(rec, start, NOTHING);
    this.#isRehearsal = false;
    this.#loops = loops;
    return again;
  }

  #scope(scope: global.Scope, state: State, opening: Opening): State {
    const { end, cut } = this.#cuttable(scope.body, state, opening);
    const interrupts = scope.interrupts.map(({ messages }) => messages).filter((messages) => messages.length > 0);
    const namesIn = ({ payload = [] }: global.Message): string[] => payload.flatMap(({ name }) => name ?? []);
    const rebound = new Set(messagesIn(scope.body).flatMap(namesIn));
    const readsRebound = (message: global.Message): boolean =>
      [...this.knowledge.offer(message, state).reads.keys()].some((name) => rebound.has(name));
    if (scope.roles.some((role) => end.get(role)!.past === NEVER)) {
      const firsts = interrupts.map((messages) => messages[0]!);
      // Values that the body changes may allow an interrupt later, so a run that allows none yet shows nothing.
      if (!firsts.some(readsRebound)) this.#require(scope, firsts, state);
      else if (!this.rounds) this.#require(scope, firsts, cut);
    }
    if (!this.rounds) return this.knowledge.widen(state, messagesIn([scope]));
    const interrupted = interrupts.map((messages) => {
      const after = this.#copy(cut);
      this.knowledge.send(messages, after);
      return after;
    });
    return mergeStates([end, ...interrupted]);
  }

  #try({ body, handlers }: global.Try, state: State, opening: Opening): State {
    const { end, cut } = this.#cuttable(body, state, opening);
    const handled = handlers.map((handler) => {
      const earlier = handlers.filter(({ crashed }) => crashed.length < handler.crashed.length);
      const messages = (): global.Message[] => [body, ...earlier.map((other) => other.body)].flatMap(messagesIn);
      const start = this.rounds ? cut : this.knowledge.widen(state, messages());
      return this.block(handler.body, this.#without(handler.crashed, start), NOTHING);
    });
    return mergeStates([end, ...handled]);
  }

  /** `cut` is the state at some point of the body. */
  #cuttable(body: global.Block, state: State, opening: Opening): { end: State; cut: State } {
    if (!this.rounds)
      return { end: this.block(body, state, opening), cut: this.knowledge.widen(state, messagesIn(body)) };
    const cuts = [state];
    this.#cuts.push(cuts);
    const end = this.block(body, state, opening);
    this.#cuts.pop();
    return { end, cut: mergeStates(cuts) };
  }

  /** The other roles go on, since they may act after a loop that they have no part in. */
  #without(roles: Iterable<string>, state: State): State {
    const rest = this.#copy(state);
    for (const role of roles) rest.set(role, GONE);
    return rest;
  }

  #copy(state: State): State {
    this.#spend(state.size);
    return new Map(state);
  }

  #spend(work: number): void {
    if ((this.#work += work) > LIMITS.proofWork) throw new TooLarge();
  }
}

/** As a multiple of the work to copy what one role knows. */
const STATEMENT_COST = 20;
