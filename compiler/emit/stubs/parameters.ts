// What the stub of a protocol with run-time parameters needs: types for all its sizes, and the means to compile each.
import * as path from 'node:path';
import { paramsText, type Params } from '../../../monitor/format/template.js';
import type { Built } from '../../build.js';
import type { Resolution } from '../../resolve/index.js';
import { sha256 } from '../../sha256.js';
import { packModule } from '../../sizes/pack.js';
import { instantiate, parsedOf, type ParsedModule, type ParsedProtocol } from '../../sizes/parsed.js';
import { outcomesOf, sizeAt, smallSizes, type Ranges } from '../../sizes/samples.js';
import { misfitIn, type Shape, type Shapes } from '../../sizes/shape.js';
import { TEMPLATE_VERSION, type PackedTemplate } from '../../sizes/template.js';
import { successors, type StateGraph, type TypeState } from './graph.js';
import { StubError } from './payloads.js';
import { familiesOf, type Families } from './roles.js';

export interface ParameterOptions {
  /** The constants that a session may set. Those that the protocol does not read are left out. */
  readonly ranges: Ranges;
  /** What the file was compiled with. */
  readonly params?: Params | undefined;
}

export interface Parameterised {
  readonly template: PackedTemplate;
  /** For the protocol and then each subprotocol. */
  readonly families: readonly Families[];
  /** The parameters at whose least value a role goes ways that it goes at no other, as in a `par` with one branch. */
  readonly irregular: readonly string[];
}

/** The types are made from so many values of each parameter, in at most so many combinations. */
const [SAMPLED_VALUES, MOST_COMBINATIONS] = [6, 125];
/** They must then also fit the sizes that are so far above the least. */
const PROBES = [6, 11];

/** Nothing, for a local protocol or one that depends on none of the parameters. Throws a `StubError`. */
export function parameterise(
  built: Built,
  resolution: Resolution,
  options: ParameterOptions,
): Parameterised | undefined {
  const read = built.declarations.flatMap((declaration) => resolution.expanded.get(declaration)!.constants);
  const names = Object.keys(options.ranges).filter((name) => read.includes(name));
  if (names.length === 0 || 'self' in built.global) return undefined;
  const ranges = Object.fromEntries(names.sort().map((name) => [name, options.ranges[name]!]));
  const parsed = parsedOf(resolution, built.declarations[0], options.params);

  const samples = samplesOf(parsed, ranges);
  const families = familiesIn([built, ...samples.keys()]);
  const shapes = families.map((each) =>
    Object.fromEntries([...each].map(([name, { graph }]) => [name, shapeOf(graph!)])),
  );
  refuseChangingShape(parsed, ranges, shapes);
  const hash = templateHash(parsed, names, built);
  const modules = parsed.modules.map((module) => packModule(portable(module, built)));
  const irregular = names.filter((name) => addsWays(samples, (size) => size[name] === ranges[name]!.min));
  return { families, irregular, template: { format: TEMPLATE_VERSION, hash, ranges, ...parsed, modules, shapes } };
}

function samplesOf(parsed: ParsedProtocol, ranges: Ranges): Map<Built, Params> {
  const outcomes = [...outcomesOf(parsed, smallSizes(ranges, SAMPLED_VALUES, MOST_COMBINATIONS))];
  const samples = new Map(outcomes.flatMap(({ built, params }) => (built ? [[built, params] as const] : [])));
  if (samples.size > 0) return samples;
  const { params, errors } = outcomes.at(-1)!;
  throw new StubError(
    `none of its smallest sizes is valid. With ${paramsText(params)}, ${errors[0]!.message}. ` +
      `Begin the range at a valid size, as in --runtime-param ${Object.keys(ranges)[0]}=10..`,
  );
}

function familiesIn(sizes: readonly Built[]): Families[] {
  const all = sizes.map(({ compiled, global, children }) => [
    { protocol: compiled, global },
    ...children.map(({ global }, index) => ({ protocol: compiled.subprotocols[index]!, global })),
  ]);
  return all[0]!.map((_, index) => familiesOf(all.map((parts) => parts[index]!)));
}

function addsWays(samples: ReadonlyMap<Built, Params>, isPicked: (size: Params) => boolean): boolean {
  const waysIn = ({ starts, states }: StateGraph): number => starts.size + states.flatMap(successors).length;
  const waysAt = (sizes: Built[]): number =>
    familiesIn(sizes)
      .flatMap((families) => [...families.values()])
      .reduce((sum, { graph }) => sum + waysIn(graph!), 0);
  const others = [...samples].flatMap(([built, size]) => (isPicked(size) ? [] : built));
  return others.length > 1 && waysAt([...samples.keys()]) > waysAt(others);
}

function shapeOf({ starts, states }: StateGraph): Shape {
  const places = new Map(states.map((state, place) => [state, place]));
  const placesOf = (targets: ReadonlySet<TypeState>): number[] => [...targets].map((state) => places.get(state)!);
  return {
    starts: placesOf(starts),
    states: states.map(({ due, arcs }) => ({
      due,
      arcs: Object.fromEntries([...arcs].map(([key, { targets }]) => [key, placesOf(targets)])),
    })),
  };
}

function refuseChangingShape(parsed: ParsedProtocol, ranges: Ranges, shapes: Shapes): void {
  const probes = PROBES.map((offset) => sizeAt(ranges, () => offset));
  for (const { params, built } of outcomesOf(parsed, probes)) {
    const misfit = built && misfitIn(built.compiled, shapes);
    if (!misfit) continue;
    throw new StubError(
      `its types would depend on the size. With ${paramsText(params)}, ${misfit}. ` +
        `Give --runtime-param a range of at most ${SAMPLED_VALUES} values, or fix the size with --param`,
    );
  }
}

/** Stores hold the hashes that come of these, so they must never change. */
const REFERENCE_SIZES = [5, 6, 12];

/**
 * It is made from the hash of one size, so that comments, layout, ranges and defaults do not change it, and nor does a
 * release with another syntax tree. Two protocols may agree at that size alone, so processes also compare each session's.
 */
function templateHash(parsed: ParsedProtocol, names: readonly string[], fallback: Built): string {
  let reference: Built | undefined;
  for (const size of REFERENCE_SIZES)
    reference ??= instantiate(parsed, Object.fromEntries(names.map((name, place) => [name, size + place]))).built;
  return sha256(JSON.stringify([names, (reference ?? fallback).compiled.hash]));
}

/** Without the paths of this machine, and without the schemas that only other protocols use. */
function portable({ file, meanings, ...module }: ParsedModule, { global, compiled }: Built): ParsedModule {
  const types = [compiled, ...compiled.subprotocols].flatMap(({ types }) => types);
  const used = new Set(types.map((type) => type.kind === 'json-schema' && type.schema));
  return {
    ...module,
    file: path.relative(path.dirname(global.span.file), file).split(path.sep).join('/'),
    meanings: meanings.map((meaning) =>
      meaning.type?.kind !== 'json-schema' || used.has(meaning.type.schema) ? meaning : {},
    ),
  };
}
