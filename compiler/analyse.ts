import { buildProtocols, type BuildOptions, type Built } from './build.js';
import { Diagnostics, type Diagnostic } from './diagnostics.js';
import { resolve, type Resolution, type ResolveOptions } from './resolve/index.js';

export interface AnalyseOptions extends ResolveOptions, BuildOptions {}

export interface Analysed extends Built, Pick<Resolution, 'namesInOrderOfUse'> {}

export interface Analysis {
  readonly diagnostics: readonly Diagnostic[];
  /** The text of every module that was loaded, by the name that diagnostics give its file. */
  readonly sources: ReadonlyMap<string, string>;
  /** The valid protocols of the main file, but for those that are `aux`. */
  readonly protocols: readonly Analysed[];
  /** The schema files that were read, or that could not be. */
  readonly schemaFiles: readonly string[];
  /** The constants and family sizes that a parameter can set. */
  readonly parameters: readonly string[];
  readonly resolution: Resolution;
}

/** Runs every stage on a file, and keeps what tools need beside the compiled protocols. */
export function analyse(source: string, options: AnalyseOptions = {}): Analysis {
  const diagnostics = new Diagnostics();
  const resolution = resolve(source, options, diagnostics);
  const { namesInOrderOfUse } = resolution;
  const protocols = buildProtocols(resolution, options, diagnostics).map((built) => ({ ...built, namesInOrderOfUse }));
  const sources = new Map(resolution.modules.map(({ source }) => [source.file, source.text]));
  return {
    diagnostics: diagnostics.list(),
    sources,
    protocols,
    parameters: [...new Set(resolution.modules.flatMap((module) => [...module.constants.keys(), ...module.sizes]))],
    schemaFiles: [...resolution.schemaFiles],
    resolution,
  };
}
