// Decides which roles know each loop variable, and has the monitors keep those that their assertions read.
import { conjunctsOf, variablesOf } from '../../monitor/assertions.js';
import type { Expression } from '../../monitor/format/expression.js';
import { ensure, reachable } from '../collections.js';
import { Diagnostics } from '../diagnostics.js';
import { unclearIn, type Unclear } from '../project/follow.js';
import { scopesIn, type Scopes } from '../project/loops.js';
import { blocksOf, liveBranches, walk } from '../project/statements.js';
import { checkBorders } from '../verify/structure/blocks.js';
import { conjunction, lower, payloadsOf, type Assertion } from './assertions.js';
import type { Block, GlobalProtocol, LoopVariable, Message, Statement } from './global.js';
import type { LoopChecks } from './loop-checks.js';
import type { Declared } from './loop-variables.js';
import type { Draft } from './messages.js';

/** Why a role does not know a variable. */
interface Gap {
  readonly reason: string;
  readonly help: string;
}

/** Runs after the assertions were shared out as if every role knew every loop variable. */
export function settleKeepers(
  global: GlobalProtocol,
  self: string | undefined,
  assertions: ReadonlyMap<Message, readonly Assertion[]>,
  checks: LoopChecks,
): void {
  // Projection will report a `continue` that leaves a block.
  const borders = new Diagnostics();
  checkBorders(global, borders);
  if (borders.errorCount > 0) return;

  const scopes = scopesIn(global.body);
  const keepers = new Keepers(self, checks, scopes, unclearIn(global, self !== undefined, scopes));
  for (const variable of checks.variables.all.values()) {
    keepers.checkListed(variable);
    if (variable.refinement) keepers.placeInvariant(variable, variable.refinement);
  }
  walk(global.body, (statement) => {
    const interrupts = statement.kind === 'scope' ? statement.interrupts.flatMap(({ messages }) => messages) : [];
    for (const message of 'from' in statement ? [statement] : interrupts)
      keepers.share(message, assertions.get(message) ?? [], statement);
  });
}

class Keepers {
  readonly #gaps = new Map<string, ReadonlyMap<LoopVariable, Gap>>();

  constructor(
    private readonly self: string | undefined,
    private readonly checks: LoopChecks,
    private readonly scopes: Scopes,
    private readonly unclear: Unclear,
  ) {}

  checkListed(variable: Declared): void {
    const { module, declaration, listed } = variable;
    for (const role of listed.filter((role) => role === (this.self ?? role))) {
      const gap = this.#gap(role, variable);
      if (gap) return module.error('unknown-variable', declaration.name, ...explain(role, variable, gap));
    }
  }

  /** The role that checks the whole assertion must know its variables. A receiver leaves out what it cannot check. */
  share(message: Draft, written: readonly Assertion[], statement: Statement): void {
    const scope = this.scopes.get(statement) ?? [];
    const readBy = (part: Expression): LoopVariable[] => scope.filter(({ name }) => variablesOf(part).includes(name));
    const { from, to, senderAssertion, receiverAssertion } = message;
    const checker = this.self ?? from;
    for (const assertion of written) {
      for (const name of payloadsOf(assertion.condition, assertion)) {
        const variable = scope.find((one) => one.name === name.text);
        const gap = variable && this.#gap(checker, variable);
        if (gap) assertion.module.error('unknown-variable', name, ...explain(checker, variable, gap));
      }
    }
    if (senderAssertion) this.#keep(from, readBy(senderAssertion));
    if (!receiverAssertion || readBy(receiverAssertion).length === 0) return;
    const known = conjunctsOf(receiverAssertion).filter((part) => readBy(part).every((one) => !this.#gap(to, one)));
    this.#keep(to, known.flatMap(readBy));
    if (known.length > 0) message.receiverAssertion = conjunction(known);
    else delete message.receiverAssertion;
  }

  /** In each round, the invariant joins the assertion of the first message whose sender can check it. */
  placeInvariant(variable: Declared, invariant: Assertion): void {
    const { rec, roles } = this.checks.loops.get(variable)!;
    const { variables, lacking } = this.checks.needs.get(invariant)!;
    const condition = lower(invariant.condition, invariant);
    const canCheck = (role: string): boolean =>
      role === (this.self ?? role) && !lacking.has(role) && [...variables].every((one) => !this.#gap(role, one));
    const added = (assertion: Expression | undefined): Expression =>
      conjunction([condition, assertion].flatMap(conjunctsOf));

    variable.invariant = { condition, checkers: new Set([...roles].filter(canCheck)) };
    const isPlaced = placeFirst(rec.body, (message: Draft) => {
      if (!canCheck(this.self ?? message.from)) return false;
      if (canCheck(message.from)) message.senderAssertion = added(message.senderAssertion);
      if (canCheck(message.to)) message.receiverAssertion = added(message.receiverAssertion);
      return true;
    });
    if (isPlaced) return;
    const message = `in some rounds of ${rec.name}, no role that sends a message can check this invariant`;
    const help = `in every branch, let a role send that knows ${variable.name} and all else that the invariant reads`;
    invariant.module.error('unknown-variable', invariant.condition, message, help);
  }

  #keep(role: string, variables: readonly LoopVariable[]): void {
    for (const variable of reachable(variables, (one) => this.checks.needs.get(one)!.variables))
      this.checks.variables.all.get(variable)!.keepers.add(role);
  }

  #gap(role: string, variable: LoopVariable): Gap | undefined {
    const { rec, roles } = this.checks.loops.get(variable)!;
    if (!roles.has(role)) return { reason: `${role} takes no part in ${rec.name}`, help: SEND_IT };
    return ensure(this.#gaps, role, () => this.#gapsOf(role)).get(variable);
  }

  /** Among the variables of the loops in which the role takes part. */
  #gapsOf(role: string): Map<LoopVariable, Gap> {
    const { loops, needs } = this.checks;
    const known = new Set([...loops.keys()].filter((variable) => loops.get(variable)!.roles.has(role)));
    const gaps = new Map<LoopVariable, Gap>();
    const lose = (variable: LoopVariable, reason: string, help: string): void => {
      known.delete(variable);
      gaps.set(variable, { reason, help });
    };
    const loseDependents = (): void => {
      for (let count = -1; count !== known.size;) {
        count = known.size;
        for (const variable of known) {
          const input = [...needs.get(variable)!.variables].find((one) => !known.has(one));
          if (!input) continue;
          const reason = `it is computed from ${input.name}, which ${role} does not know`;
          lose(variable, reason, gaps.get(input)?.help ?? SEND_IT);
        }
      }
    };
    for (const variable of known) {
      const payload = needs.get(variable)!.lacking.get(role);
      if (payload === undefined) continue;
      const reason = `it is computed from ${payload}, and ${role} may not have seen the latest ${payload}`;
      lose(variable, reason, `${role} must reliably send or receive that very message; or ${SEND_IT}`);
    }
    loseDependents();
    for (const variable of this.unclear(role, known)) {
      const reason = `${role} cannot tell how often, or through which \`continue\`, the loop has gone round`;
      lose(variable, reason, `send ${role} a different message before each \`continue\`; or ${SEND_IT}`);
    }
    loseDependents();
    return gaps;
  }
}

const SEND_IT = 'let a role that knows the value send it as a payload';

const explain = (role: string, { name }: LoopVariable, { reason, help }: Gap): [message: string, help: string] => [
  `${role} may not know ${name}: ${reason}`,
  help,
];

/** Offers messages to `place` along every path through a round until it takes one. Says whether it did on all. */
function placeFirst(body: Block, place: (message: Message) => boolean): boolean {
  const inner = new Set<number>();
  let escapes = false;
  /** Says whether some path gets to the end of the block with nothing placed. */
  const passes = (block: Block): boolean =>
    block.every((statement) => {
      switch (statement.kind) {
        case 'message':
        case 'connect':
          return !place(statement);
        case 'continue':
          escapes ||= !inner.has(statement.target);
          return false;
        case 'choice':
          return liveBranches(statement.branches).map(passes).includes(true);
        case 'rec':
          inner.add(statement.id);
          return passes(statement.body);
        case 'par':
          return !blocksOf(statement).map(passes).includes(false);
        default:
          // A block that can be cut short may end before its first message.
          blocksOf(statement).forEach(passes);
          return true;
      }
    });
  return !passes(body) && !escapes;
}
