// The protocols that `--runtime-param` gives parameters to.
import { parameterise, StubError, type Parameterised } from '../compiler/emit/stubs/index.js';
import { Status, UserError } from './command.js';
import { unknown, type Analysis, type Loaded } from './load.js';
import type { ProtocolOptions, RuntimeParamOptions } from './options.js';
import type { Terminal } from './terminal.js';

/** For those of `picked` that depend on a parameter. It is an error if none depends on one of them. */
export function parameteriseAll(
  analyses: readonly Analysis[],
  picked: readonly Loaded[],
  { runtimeParam: ranges = {}, param: params }: ProtocolOptions & RuntimeParamOptions,
): Map<Loaded, Parameterised> {
  const results = new Map<Loaded, Parameterised>();
  for (const { protocols, resolution } of analyses) {
    for (const protocol of protocols.filter((protocol) => picked.includes(protocol))) {
      const result = compiling(protocol, () => parameterise(protocol, resolution, { ranges, params }));
      if (result) results.set(protocol, result);
    }
  }
  const used = [...results.values()].flatMap(({ template }) => Object.keys(template.ranges));
  const unused = Object.keys(ranges).find((name) => !used.includes(name));
  if (unused === undefined) return results;
  const known = analyses.flatMap(({ parameters }) => parameters);
  if (!known.includes(unused)) throw unknown('the input', 'constant', unused, known);
  throw new UserError(`--runtime-param ${unused} has no effect, because no global protocol here depends on ${unused}`);
}

export function noteIrregularSizes(results: ReadonlyMap<Loaded, Parameterised>, terminal: Terminal): void {
  for (const [{ compiled }, { irregular, template }] of results) {
    for (const name of irregular) {
      const { min, max = '' } = template.ranges[name]!;
      const advice = `if you never need that size, write --runtime-param ${name}=${min + 1}..${max}`;
      terminal.note(`${compiled.name} has states for ${name} = ${min} alone, which code must tell by \`due\`; ${advice}`);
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
