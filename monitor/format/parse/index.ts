import { faultFinder } from '../../json-schema/index.js';
import { FORMAT_VERSION, type CompiledProtocol } from '../protocol.js';
import { brokenReferences } from './references.js';
import { COMPILED_PROTOCOL } from './schema.js';

/** What was given as a stored protocol is not one that this release can run. */
export class FormatError extends Error {
  /** The name of the class, by which to tell this error from others. */
  override readonly name = 'FormatError';
}

const faultInShape = faultFinder(COMPILED_PROTOCOL, '');

/** Checks a protocol that was stored as JSON, given as text or already parsed. Throws a `FormatError`. */
export function parseCompiled(json: unknown): CompiledProtocol {
  const value = typeof json === 'string' ? parse(json) : json;
  const { format } = Object(value) as { format?: unknown };
  if (typeof format !== 'number')
    throw new FormatError('This is not a compiled protocol: it has no `format`. `scribble-ts compile` writes one.');
  if (format !== FORMAT_VERSION) {
    const versions = `The protocol is compiled to format ${format}, and this release reads format ${FORMAT_VERSION}.`;
    throw new FormatError(`${versions} ${format > FORMAT_VERSION ? 'Upgrade scribble-ts.' : 'Compile it again.'}`);
  }
  const fault = faultIn(value);
  if (fault) throw new FormatError(`The compiled protocol is damaged: ${fault}. Compile it again.`);
  return value as CompiledProtocol;
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text.replace(/^\uFEFF/, ''));
  } catch (cause) {
    throw new FormatError(`This is not a compiled protocol, as it is not JSON: ${(cause as Error).message}`, { cause });
  }
}

function faultIn(value: unknown): string | undefined {
  const misshapen = faultInShape(value);
  if (misshapen) return misshapen.replace(/^must/, 'it must');
  try {
    const compiled = value as CompiledProtocol;
    const protocols = [compiled, ...compiled.subprotocols];
    const names = new Set(protocols.map(({ name }) => name));
    for (const [index, protocol] of protocols.entries()) {
      for (const fault of brokenReferences(protocol, names, index > 0 ? `/subprotocols/${index - 1}` : ''))
        return fault;
    }
    return undefined;
  } catch (error) {
    if (error instanceof RangeError) return 'it is nested too deeply';
    throw error;
  }
}
