import type { CompiledProtocol } from '../../monitor/format/protocol.js';
import type { Params, Template } from '../../monitor/format/template.js';
import { renderDiagnostics } from '../render.js';
import { unpackModule, type PackedModule } from './pack.js';
import { instantiate, type ParsedProtocol } from './parsed.js';
import { misfitIn, type Shapes } from './shape.js';

/** Stubs hold syntax trees, so a change to an existing node needs a new version, and a migration here. */
export const TEMPLATE_VERSION = 1;

/** What a stub carries besides its compiled protocol. It is plain JSON. */
export interface PackedTemplate extends Pick<Template, 'hash' | 'ranges'>, Omit<ParsedProtocol, 'modules'> {
  readonly format: number;
  readonly modules: readonly PackedModule[];
  readonly shapes: Shapes;
}

const MOST_ERRORS_SHOWN = 3;

/** Makes the template that a stub carries ready for use. Generated stubs call it. */
export function readTemplate(json: unknown): Template {
  const packed = json as PackedTemplate;
  let parsed: ParsedProtocol | undefined;

  function compile(params: Params): CompiledProtocol | string {
    if (packed.format !== TEMPLATE_VERSION)
      return `Its stub is in format ${packed.format}, and this release reads format ${TEMPLATE_VERSION}. Upgrade scribble-ts.`;
    parsed ??= { ...packed, modules: packed.modules.map(unpackModule) };
    const { built, errors } = instantiate(parsed, params);
    const sources = new Map(parsed.modules.map(({ file, text }) => [file, text]));
    if (!built) return renderDiagnostics(errors.slice(0, MOST_ERRORS_SHOWN), sources);
    const misfit = misfitIn(built.compiled, packed.shapes);
    return misfit ? `${misfit}. Generate a stub for this size, with --param.` : built.compiled;
  }
  return { hash: packed.hash, ranges: packed.ranges, compile };
}
