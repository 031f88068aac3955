import type { Expression } from '../../monitor/format/expression.js';
import { openingsOf, walk } from '../project/statements.js';
import { suggest } from '../suggest.js';
import type * as ast from '../syntax/ast.js';
import { checkTypes } from './assertion-types.js';
import { conjunction, conjunctsOf, lower, payloadsOf, type Assertion } from './assertions.js';
import type { Block, GlobalProtocol, Message } from './global.js';
import { settleKeepers } from './keepers.js';
import { LoopChecks, type Payloads } from './loop-checks.js';
import type { LoopVariables } from './loop-variables.js';
import type { Draft } from './messages.js';
import { neverHolds } from './satisfiability/index.js';
import type { TypeOf } from './satisfiability/terms.js';

/** The latest value that a role has seen under a name. Two roles with the same `origin` hold the same value. */
interface Fact {
  readonly origin: number;
  /** Absent when it differs between paths. */
  readonly type?: string;
}

/** What each role knows on every path to a point, by `keyOf(role, name)`. An undefined entry hides an outer one. */
class Facts {
  readonly own = new Map<string, Fact | undefined>();

  constructor(readonly outer?: Facts) {}

  get(key: string): Fact | undefined {
    return this.own.has(key) ? this.own.get(key) : this.outer?.get(key);
  }
}

const keyOf = (role: string, name: string): string => `${role} ${name}`;

/** Stands for a role that sees every message. The value of a loop variable is the one that it would compute. */
const OBSERVER = '';

/** Checks each assertion against what its sender knows, and gives both ends of its message their share of it. */
export function checkAssertions(
  global: GlobalProtocol,
  assertions: ReadonlyMap<Message, readonly Assertion[]>,
  self: string | undefined,
  variables: LoopVariables,
): void {
  const types = new Map(global.types.map((type) => [type.name, type]));
  const named = namesIn(global.messages);
  const read = new Set(
    [...assertions.values()].flat().flatMap((one) => payloadsOf(one.condition, one).map((name) => name.text)),
  );
  const loops = new LoopChecks(variables, named);
  const observed = new Set(variables.reads);
  const losable = new Set(
    global.messages
      .filter(({ unreliable }) => unreliable)
      .flatMap((message) => [...namesIn([message])].map((name) => keyOf(message.to, name))),
  );
  const reported = new Set<ast.Expression>();
  const impossible = new Set<ast.Expression>();
  const origins = new Map<string, number>();

  /** Facts that were merged from the same parts get the same origin. */
  function merged(parts: readonly Fact[], place: string): Fact {
    const key = `${place}:${parts.map((part) => part.origin).join()}`;
    if (!origins.has(key)) origins.set(key, -origins.size - 1);
    return {
      origin: origins.get(key)!,
      type: parts.every((part) => part.type === parts[0]!.type) ? parts[0]!.type : undefined,
    };
  }

  function learn({ id, from, to, payload = [] }: Message, each: (key: string, fact: Fact) => void): void {
    for (const { name, type } of payload) {
      if (name === undefined || !(read.has(name) || observed.has(name))) continue;
      for (const role of observed.has(name) ? [from, to, OBSERVER] : [from, to])
        each(keyOf(role, name), { origin: id, type });
    }
  }

  /** Accounts for the messages of `blocks` having happened any number of times. With `cut`, not at both ends alike. */
  function blur(blocks: readonly Block[], facts: Facts, place: string, cut: boolean): void {
    const rebound = new Map<string, Fact[]>();
    for (const message of blocks.flatMap(messagesIn)) {
      learn(message, (key, fact) => {
        const before = facts.get(key);
        if (before && !rebound.has(key)) rebound.set(key, [before]);
        rebound.get(key)?.push(message.opening ? merged([fact], key) : fact);
      });
    }
    for (const [key, parts] of rebound) facts.own.set(key, merged(parts, cut ? `${place} ${key}` : place));
  }

  function payloadsAt(facts: Facts): Payloads {
    const latest = (name: string): Fact | undefined => facts.get(keyOf(OBSERVER, name));
    return {
      has: (name) => latest(name) !== undefined,
      typeOf: (name) => types.get(latest(name)?.type ?? ''),
      isHeldBy: (role, name) =>
        !losable.has(keyOf(role, name)) && facts.get(keyOf(role, name))?.origin === latest(name)!.origin,
    };
  }

  function visitMessage(message: Draft, facts: Facts): void {
    const { from, to } = message;
    learn(message, (key, fact) => facts.own.set(key, fact));
    const checker = self ?? from;
    const all: Expression[] = [];
    const shared: Expression[] = [];
    const typeOf: TypeOf = (name) => loops.typeOf(name) ?? types.get(facts.get(keyOf(checker, name))?.type ?? '');
    const written = assertions.get(message) ?? [];
    const errors = written[0]?.module.diagnostics.errorCount;
    for (const assertion of written) {
      const unknown = payloadsOf(assertion.condition, assertion).filter(
        (name) => !facts.get(keyOf(checker, name.text)) && !loops.open.has(name.text),
      );
      for (const name of unknown.filter((name) => !reported.has(name))) {
        reported.add(name);
        assertion.module.error(
          'unknown-variable',
          name,
          ...(loops.explainClosed(name.text) ?? explainUnknown(name.text, checker, named, [...loops.open.keys()])),
        );
      }
      checkTypes(assertion, typeOf);
      for (const part of conjunctsOf(assertion.condition)) {
        all.push(lower(part, assertion));
        const agree = ({ text }: ast.Variable): boolean =>
          facts.get(keyOf(from, text))?.origin === facts.get(keyOf(to, text))?.origin;
        if (self === to || payloadsOf(part, assertion).every(agree)) shared.push(all.at(-1)!);
      }
    }
    if (written[0] && written[0].module.diagnostics.errorCount === errors) checkPossible(message, written, all, typeOf);
    if (all.length > 0 && self !== to) message.senderAssertion = conjunction(all);
    if (shared.length > 0 && self !== from) message.receiverAssertion = conjunction(shared);
    // The receiver of a lost message has a default of its own in place of the value.
    if (message.unreliable)
      learn(message, (key, fact) => key.startsWith(`${to} `) && facts.own.set(key, merged([fact], key)));
  }

  /** A statement that stands for many messages is reported for the first that cannot be sent. */
  function checkPossible(
    { from, to }: Message,
    written: readonly Assertion[],
    parts: readonly Expression[],
    typeOf: TypeOf,
  ): void {
    const { module, condition } = written[0]!;
    const invariants = loops.invariants.map((invariant) => lower(invariant.condition, invariant));
    if (impossible.has(condition) || !neverHolds(conjunction([...parts, ...invariants]), typeOf)) return;
    impossible.add(condition);
    const subject = written.length > 1 ? 'these assertions can never hold together' : 'this assertion can never hold';
    const help = 'check its comparisons and the types of its payloads, or remove the message';
    module.warning('impossible-assertion', condition, `${subject}, so ${from} cannot send the message to ${to}`, help);
  }

  /** Returns whether control can reach the end of the block. */
  function visit(block: Block, facts: Facts): boolean {
    const branch = (inner: Block): Facts | undefined => {
      const layer = new Facts(facts);
      return visit(inner, layer) ? layer : undefined;
    };
    let reachesEnd = true;
    for (const statement of block) {
      switch (statement.kind) {
        case 'message':
        case 'connect':
          visitMessage(statement, facts);
          break;
        case 'continue':
          loops.continue(statement, payloadsAt(facts));
          reachesEnd = false;
          break;
        case 'rec':
          loops.enter(statement, payloadsAt(facts), () => namesIn(messagesIn(statement.body)));
          blur([statement.body], facts, `rec ${statement.id}`, false);
          if (!visit(statement.body, facts)) reachesEnd = false;
          loops.leave(statement);
          break;
        case 'choice': {
          // A contender has the values of an opening that has lost, and its arbiter has not.
          for (const opening of openingsOf(statement)) {
            learn(opening, (key, fact) => {
              const before = key.startsWith(`${opening.from} `) && facts.get(key);
              if (before) facts.own.set(key, merged([before, fact], key));
            });
          }
          const ends = statement.branches.flatMap((inner) => branch(inner) ?? []);
          const place = `choice ${origins.size}`;
          for (const key of new Set(ends.flatMap((end) => [...end.own.keys()]))) {
            const everywhere = ends.every((end) => end.get(key));
            facts.own.set(
              key,
              everywhere
                ? merged(
                    ends.map((end) => end.get(key)!),
                    place,
                  )
                : undefined,
            );
          }
          if (ends.length === 0) reachesEnd = false;
          break;
        }
        case 'par': {
          const joined = new Map<string, Fact | undefined>();
          for (const end of statement.branches.flatMap((lane) => branch(lane.body) ?? [])) {
            for (const [key, fact] of end.own) joined.set(key, joined.has(key) ? undefined : fact);
          }
          for (const [key, fact] of joined) facts.own.set(key, fact);
          break;
        }
        case 'scope':
        case 'try': {
          const others =
            statement.kind === 'try'
              ? statement.handlers.map(({ body }) => body)
              : statement.interrupts.map(({ messages }) => messages);
          branch(statement.body);
          blur([statement.body, ...others], facts, `lane ${statement.lane}`, true);
          others.forEach(branch);
          break;
        }
        default:
      }
    }
    return reachesEnd;
  }

  const [first] = variables.all.values();
  const errors = first?.module.diagnostics.errorCount;
  visit(global.body, new Facts());
  if (first && first.module.diagnostics.errorCount === errors) settleKeepers(global, self, assertions, loops);
}

const namesIn = (messages: readonly Message[]): Set<string> =>
  new Set(messages.flatMap(({ payload = [] }) => payload.flatMap((field) => field.name ?? [])));

export function messagesIn(block: Block): Message[] {
  const found: Message[] = [];
  walk(block, (statement) => {
    if (statement.kind === 'message' || statement.kind === 'connect') found.push(statement);
    if (statement.kind !== 'scope') return;
    for (const { messages } of statement.interrupts) for (const message of messages) found.push(message);
  });
  return found;
}

function explainUnknown(
  name: string,
  role: string,
  named: ReadonlySet<string>,
  loopVariables: readonly string[],
): [message: string, help: string] {
  if (!named.has(name)) {
    const message = `no payload ${loopVariables.length > 0 ? 'or loop variable ' : ''}is called ${name}`;
    if (/^(true|false)$/i.test(name)) return [message, `write \`${name.toLowerCase()}\``];
    const help = `name a payload, as in \`m(${name}: int)\`; text for a policy starts with a key, as in \`@{ audit: high }\``;
    return [message, suggest(name, [...named, ...loopVariables], help)];
  }
  return [
    `${role} may not know ${name} here`,
    `${role} must send or receive ${name} on every path to this message: in one branch of a \`par\` at most, and not only in a block that can be cut short`,
  ];
}
