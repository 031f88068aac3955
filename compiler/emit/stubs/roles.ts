import { predicatesOf } from '../../../monitor/assertions.js';
import { firstSteps } from '../../../monitor/format/first-steps.js';
import type { Role } from '../../../monitor/format/machine.js';
import type { Protocol } from '../../../monitor/format/protocol.js';
import { regionsOf } from '../../../monitor/format/regions.js';
import { familyOf } from '../../../monitor/format/rounds.js';
import { failureModelOf } from '../../../monitor/levels.js';
import { isIncoming } from '../../../monitor/machine.js';
import { append } from '../../collections.js';
import type { GlobalProtocol } from '../../resolve/global.js';
import type { StatementOf } from './fold.js';
import { graphOf, type StateGraph } from './graph.js';
import { endpointMembers, interfaceText, messageMembers, transitionsOfRole } from './handlers.js';
import { StateTypes } from './states.js';
import type { Context } from './steps.js';
import { annotated, declaration, literal, objectType, property, prose, union } from './text.js';

/** By the name of a role or family. A peer in a local protocol has no machine, and so no graph. */
export type Families = ReadonlyMap<string, { readonly all: readonly Role[]; readonly graph: StateGraph | undefined }>;

/** Given several sizes of a protocol, each graph has the states of them all. */
export function familiesOf(sizes: readonly { protocol: Protocol; global: GlobalProtocol }[]): Families {
  const families = new Map<string, Role[]>();
  const statements = new Map<Role, StatementOf>();
  for (const { protocol, global } of sizes) {
    const statementOf = statementsOf(global);
    for (const role of protocol.roles) {
      append(families, familyOf(role.name), role);
      statements.set(role, statementOf);
    }
  }
  const folds = sizes.length > 1 || sizes[0]!.protocol.roles.some(({ family }) => family);
  const statementOf: StatementOf | undefined = folds ? (id, role) => statements.get(role)!(id, role) : undefined;
  const isAlone = (member: string): boolean => families.get(familyOf(member))!.every(({ name }) => name === member);
  return new Map(
    [...families].map(([family, all]) => {
      const members = all.filter(hasMachine);
      return [family, { all, graph: members.length > 0 ? graphOf(members, isAlone, statementOf) : undefined }];
    }),
  );
}

const hasMachine = ({ regions }: Role): boolean => regions.length > 0;

/** The types of all roles, and last the interface `name` that lists them. */
export function protocolDeclarations(
  name: string,
  protocol: Protocol,
  families: Families,
  context: Context,
  { predicates, params }: { readonly predicates: readonly string[]; readonly params: readonly string[] },
): string[] {
  const losesRoles = failureModelOf(protocol) !== 'none';

  const sections: string[][] = [];
  const entries = [...families].map(([family, { all, graph }]) => {
    const members = all.filter(hasMachine);
    const fields = all[0]!.family ? ['family: true'] : [];
    if (members.some((member) => opens(member))) fields.push('opens: true');
    if (all.some(({ late, robust }) => late ?? (losesRoles && !robust))) fields.push('optional: true');
    if (!graph) fields.unshift('start: never', 'messages: never', 'endpoint: never');
    else {
      const { names, prefix } = context;
      const [start, messages, endpoint] = ['Start', 'Messages', 'Endpoint'].map((part) =>
        names.take(prefix + family + part),
      ) as [string, string, string];
      const states = new StateTypes(members[0]!, graph, context);
      const transitions = members.flatMap(transitionsOfRole);
      const base = members[0]!.family ? 'typed.MemberHandlerEndpoint' : 'typed.HandlerEndpoint';
      sections.push([
        `// ${prose(prefix ? `${family} in ${protocol.name}` : family)}`,
        // As an alias of the state itself, this name would replace the state's hint in errors.
        `export type ${start} = ${name}['roles'][${literal(family)}]['start'];`,
        ...states.declarations(),
        interfaceText(messages, undefined, messageMembers(transitions, context)),
        interfaceText(endpoint, base, endpointMembers(transitions, context)),
      ]);
      const first = annotated('start:', states.type(states.graph.starts));
      fields.unshift(first, `messages: ${messages}`, `endpoint: ${endpoint}`);
    }
    return `${property(family)}: ${objectType(fields.map((field) => `${field};`))};`;
  });

  // Nothing has checked a value of a TypeScript type before its validator sees it.
  const payloads = protocol.types
    .filter(({ kind }) => kind !== 'endpoint')
    .map(({ name, kind }) => `${property(name)}: ${kind === 'typescript' ? 'unknown' : context.payloads.get(name)};`);
  const summary = interfaceText(name, undefined, [
    `roles: ${objectType(entries)};`,
    `payloads: ${objectType(payloads)};`,
    declaration('predicates:', union(predicates.map(literal))),
    ...(params.length > 0
      ? [`params: ${objectType(params.map((name) => `readonly ${property(name)}: number;`))};`]
      : []),
  ]);
  return [...sections.flat(), summary];
}

function opens(role: Role, region = 0): boolean {
  const state = role.regions[region]!.states[0]!;
  if (state.kind === 'action')
    return firstSteps(role.regions, role.regions[region]!, state).every(({ action }) => !isIncoming(action));
  const entered = state.kind === 'try' ? [state.body] : regionsOf(state);
  return entered.some((inner) => opens(role, inner));
}

export const predicatesIn = ({ roles }: Protocol): string[] =>
  roles.flatMap(transitionsOfRole).flatMap(({ assertion }) => (assertion ? predicatesOf(assertion) : []));

/** Each `do` has its own copy of the statements that it calls, while the rounds of a `foreach` share theirs. */
export function statementsOf({ messages }: GlobalProtocol): StatementOf {
  return (interaction) => {
    const { span, callSite = 0 } = messages[interaction - 1]!;
    return `${callSite}:${span.line}:${span.column}`;
  };
}
