// The protocols that `--runtime-param` gives parameters to.
import { parameterise, StubError, type Parameterised } from '../compiler/emit/stubs/index.js';
import { suggest } from '../compiler/suggest.js';
import { Status, UserError } from './command.js';
import type { Analysis, Loaded } from './load.js';
import type { ProtocolOptions, RuntimeParamOptions } from './options.js';
import type { Terminal } from './terminal.js';

/** For those of `picked` that depend on a parameter. It is an error if none depends on one of them. */
export function parameteriseAll(
  analyses: readonly Analysis[],
  picked: readonly Loaded[],
  { runtimeParam: settings = {}, param: params }: ProtocolOptions & RuntimeParamOptions,
): Map<Loaded, Parameterised> {
  const results = new Map<Loaded, Parameterised>();
  const unused = new Set(Object.keys(settings));
  for (const { protocols, resolution } of analyses) {
    for (const protocol of protocols.filter((protocol) => picked.includes(protocol))) {
      const prefix = `${protocol.compiled.name}.`;
      const own = Object.entries(settings).filter(([name]) => name.startsWith(prefix));
      const ranges = {
        ...settings,
        ...Object.fromEntries(own.map(([name, range]) => [name.slice(prefix.length), range])),
      };
      const result = compiling(protocol, () => parameterise(protocol, resolution, { ranges, params }));
      if (result) results.set(protocol, result);
      for (const name in result?.template.ranges) for (const spelling of [name, prefix + name]) unused.delete(spelling);
    }
  }
  const [name] = unused;
  if (name === undefined) return results;
  const known = analyses.flatMap(({ parameters }) => parameters);
  throw new UserError(
    `--runtime-param ${name} has no effect, because no global protocol here depends on such a constant`,
    suggest(
      name,
      known.filter((other) => other !== name),
      'name a constant, as in N, or that of one protocol, as in Farm.N',
    ),
  );
}

export function noteIrregularSizes(results: ReadonlyMap<Loaded, Parameterised>, terminal: Terminal): void {
  for (const [{ compiled }, { irregular, template }] of results) {
    for (const name of irregular) {
      const { min, max = '' } = template.ranges[name]!;
      const advice = `if you never need that size, write --runtime-param ${compiled.name}.${name}=${min + 1}..${max}`;
      terminal.note(`${compiled.name} takes other steps with ${name} = ${min}, so code must test \`due\`; ${advice}`);
    }
  }
}

/** Says which protocol it is that can have no stub. */
export function compiling<Result>(protocol: Loaded, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof StubError)) throw error;
    throw new UserError(`cannot compile ${described(protocol)}: ${error.message}`, undefined, Status.invalid);
  }
}

export const described = ({ global: { name, span } }: Loaded): string => `${name} (${span.file}:${span.line})`;
