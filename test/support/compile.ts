import { analyse, type Analysed, type AnalyseOptions } from '../../compiler/analyse.js';
import { renderDiagnostics } from '../../compiler/render.js';

/** `protocol` picks one when the source has several. */
type Options = AnalyseOptions & { protocol?: string };

/** The one protocol of `source`, in both its forms. Throws the rendered diagnostics if there is an error. */
export function analysedOf(source: string, options: Options = {}): Analysed {
  const { protocols, diagnostics, sources } = analyse(source, options);
  if (diagnostics.some(({ severity }) => severity === 'error'))
    throw new Error(renderDiagnostics(diagnostics, sources));
  const matches = protocols.filter(({ compiled }) => compiled.name === (options.protocol ?? compiled.name));
  if (matches.length !== 1) throw new Error(`expected one protocol, but found ${matches.length}`);
  return matches[0]!;
}

export const protocolOf = (source: string, options?: Options) => analysedOf(source, options).compiled;

export const globalOf = (source: string, options?: Options) => analysedOf(source, options).global;

export const errorsOf = (source: string, options?: AnalyseOptions) =>
  analyse(source, options).diagnostics.filter(({ severity }) => severity === 'error');

export const errorCodesOf = (source: string, options?: AnalyseOptions) =>
  errorsOf(source, options).map(({ code }) => code);
