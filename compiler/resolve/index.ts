import type { Diagnostics } from '../diagnostics.js';
import { withinLimits } from '../limits.js';
import { Source } from '../syntax/source.js';
import { declaredTypes, warnOfUsedTypes, type DeclaredTypes } from './declared-types.js';
import { loadModules, type LoadOptions } from './modules.js';
import { resolveProtocols, type ProtocolOptions, type Resolved } from './protocols.js';

export interface ResolveOptions extends LoadOptions, ProtocolOptions {
  readonly file?: string;
}

export interface Resolution extends Resolved, Pick<DeclaredTypes, 'types' | 'schemaFiles' | 'namesInOrderOfUse'> {}

export const UNNAMED_FILE = '<source>';

/** From text to global protocols. An error in one protocol does not stop the others. */
export function resolve(text: string, options: ResolveOptions, diagnostics: Diagnostics): Resolution {
  const source = new Source(options.file ?? UNNAMED_FILE, text);
  const modules =
    withinLimits(diagnostics, () => loadModules(source, options.file !== undefined, options, diagnostics)) ?? [];
  const { warnings, ...declared } = declaredTypes(modules, options.file !== undefined);
  const resolved = resolveProtocols({ modules, types: declared.types }, options, diagnostics);
  warnOfUsedTypes(modules, warnings);
  return { ...declared, ...resolved };
}
