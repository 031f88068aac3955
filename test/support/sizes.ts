import { analyse, type AnalyseOptions } from '../../compiler/analyse.js';
import { parameterise } from '../../compiler/emit/stubs/index.js';
import { readTemplate } from '../../compiler/sizes/index.js';
import type { Ranges } from '../../compiler/sizes/samples.js';
import { parameterisedProtocol } from '../../runtime/typed/index.js';
import type { ProtocolTypes } from '../../runtime/typed/roles.js';

export type Sized = ProtocolTypes & { params: { N: number } };

/** The template of the last protocol in the source, after its way through JSON. */
export function packedOf(source: string, ranges: Ranges = { N: { min: 1 } }, options: AnalyseOptions = {}) {
  const { protocols, resolution, diagnostics } = analyse(source, options);
  const error = diagnostics.find(({ severity }) => severity === 'error');
  if (error) throw new Error(`${error.message}\n${source}`);
  const { template } = parameterise(protocols.at(-1)!, resolution, { ranges, params: options.params })!;
  return { compiled: protocols.at(-1)!.compiled, packed: JSON.parse(JSON.stringify(template)) };
}

/** What its stub would export, and the sizes that it has compiled. */
export function stubOf(...args: Parameters<typeof packedOf>) {
  const { compiled, packed } = packedOf(...args);
  const [template, verified] = [readTemplate(packed), [] as unknown[]];
  const compile: typeof template.compile = (params) => (verified.push(params), template.compile(params));
  return Object.assign(parameterisedProtocol<Sized>(compiled, { ...template, compile }), { verified });
}

export const FARM = `const N = 3;
global protocol Farm(role M, role W[1..N]) {
  job(n: int) from M to W[1..N] @{ n <= N };
  done(n: int) from W[1..N] to M;
}`;

export async function master(me) {
  const { messages, next } = await me.sendEach('W', 'job', (position) => [position + 1]).receiveAll('W');
  return next.end(messages.reduce((sum, { payload }) => sum + payload[0], 0));
}

export const worker = { on: { job: (_, { payload }, me) => me.send('M', 'done', payload[0]) } };
