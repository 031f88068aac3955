// What `check` finds out about the sizes other than the one that it was given.
import { paramsText, type Params } from '../../monitor/format/template.js';
import type { Analysed, Analysis } from '../analyse.js';
import type { BuildOptions } from '../build.js';
import { reachable } from '../collections.js';
import type { Diagnostic } from '../diagnostics.js';
import { homesOf, type Definition, type Module } from '../resolve/module.js';
import type * as ast from '../syntax/ast.js';
import { variablesOf } from '../syntax/walk.js';
import { parsedOf, type Outcome } from './parsed.js';
import { exceedsLimit, isAtLeast, outcomesOf, smallSizes } from './samples.js';

/** One size of one protocol. */
export interface Trial {
  readonly protocol: string;
  readonly params: Params;
  /** A size is `too-small` if the protocol names members that it lacks, and `too-large` if it is beyond a limit. */
  readonly verdict: 'valid' | 'invalid' | 'too-small' | 'too-large';
  readonly errors: readonly Diagnostic[];
}

export interface TrialOptions extends Pick<BuildOptions, 'unfair' | 'waitFree'> {
  readonly params?: Params;
  /** The name of the only protocol to try. */
  readonly protocol?: string;
}

const LARGEST = 5;
const MOST_COMBINATIONS = 9;
/** Milliseconds after which no further size of a file is begun. A check of times can grow very fast with the size. */
const PATIENCE = 2000;
const CODE = 'invalid-size';

/** Tries the small sizes of each global protocol of a valid file. It warns once of each protocol that fails at some. */
export function trySizes(
  { protocols, resolution }: Analysis,
  { params = {}, protocol: only, ...options }: TrialOptions,
): { trials: Trial[]; warnings: Diagnostic[] } {
  // Node loads a module for `performance`, which would slow every `check`.
  const deadline = Date.now() + PATIENCE;
  const homes = homesOf(resolution.modules);
  const { diagnostics } = resolution.modules[0]!;
  const [trials, warnings]: [Trial[], Diagnostic[]] = [[], []];
  for (const { global, declarations } of protocols) {
    if ('self' in global || global.name !== (only ?? global.name) || Date.now() > deadline) continue;
    const names = sizeNames(declarations, homes, params);
    if (names.length === 0) continue;
    const sizes = smallSizes(Object.fromEntries(names.map((name) => [name, { min: 1 }])), LARGEST, MOST_COMBINATIONS);
    const own: Trial[] = [];
    for (const outcome of outcomesOf(parsedOf(resolution, declarations[0], params), sizes, options)) {
      own.push({
        protocol: global.name,
        params: outcome.params,
        verdict: verdictOn(outcome, own),
        errors: outcome.errors,
      });
      if (Date.now() > deadline) break;
    }
    trials.push(...own);
    const isHeeded = ({ verdict, errors }: Trial): boolean =>
      verdict === 'invalid' && !diagnostics.allows(CODE, global.span) && !diagnostics.allows(CODE, errors[0]!);
    const failed = own.find(isHeeded);
    if (failed) warnings.push(warningOf(failed));
  }
  return { trials, warnings };
}

/** The constants in the ranges of families. One that is worked out from others stands for those. */
function sizeNames(
  declarations: Analysed['declarations'],
  homes: ReadonlyMap<object, Module>,
  params: Params,
): string[] {
  const namedIn = (owner: object, expression: ast.Expression | undefined): Definition[] =>
    variablesOf(expression).flatMap((name) => homes.get(owner)!.definitionOf(name) ?? []);
  const partsOf = (definition: Definition): Definition[] =>
    definition.kind === 'const' && !Object.hasOwn(params, definition.name.text)
      ? namedIn(definition, definition.value)
      : [];
  const direct = declarations.flatMap((protocol) =>
    protocol.roles.flatMap(({ family }) => [...namedIn(protocol, family?.first), ...namedIn(protocol, family?.last)]),
  );
  const plain = [...reachable(direct, partsOf)].filter((definition) => partsOf(definition).length === 0);
  return [...new Set(plain.map(({ name }) => name.text))];
}

function verdictOn(outcome: Outcome, earlier: readonly Trial[]): Trial['verdict'] {
  if (outcome.built) return 'valid';
  if (exceedsLimit(outcome)) return 'too-large';
  const hasSmaller = earlier.some(({ verdict, params }) => verdict === 'valid' && isAtLeast(outcome.params, params));
  return outcome.isExpanded || hasSmaller ? 'invalid' : 'too-small';
}

function warningOf({ protocol, params, errors }: Trial): Diagnostic {
  const error = errors[0]!;
  const message = `${protocol} is not valid with ${paramsText(params)}: ${error.message}`;
  const help = `${error.help}; if that size is never used, write \`// scribble-ts-allow ${CODE}\` above the protocol`;
  return { ...error, severity: 'warning', code: CODE, message, help };
}
