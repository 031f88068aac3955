import { fileURLToPath } from 'node:url';
import type { CompiledProtocol } from '../monitor/format/protocol.js';
import { analyse } from './analyse.js';
import type { Diagnostic } from './diagnostics.js';
import { readText } from './read.js';
import { renderDiagnostics, type RenderOptions } from './render.js';

/** The options of {@link compile} and {@link compileFile}. */
export interface CompileOptions {
  /** Where the text comes from. Diagnostics name it, and imports and schemas are found from its folder. */
  readonly file?: string;
  /** Folders in which `import a.b.C` looks for `a/b/C.scr`. */
  readonly importPaths?: readonly string[];
  /** Values for constants, in place of their defaults. */
  readonly params?: Readonly<Record<string, number>>;
  /** Refuse a protocol in which a role starves if some branch is never chosen. */
  readonly unfair?: boolean;
  /** Refuse a timed protocol in which a receiver may have to wait for its message. */
  readonly waitFree?: boolean;
  /** Global protocols to check the file's local protocols against, matched by name. */
  readonly against?: readonly CompiledProtocol[];
}

/** What compiling one file gives: its valid protocols, and what is wrong with the rest. */
export interface CompileResult {
  /** No diagnostic is an error. */
  readonly ok: boolean;
  /** The valid protocols by name, but for those that are `aux`. */
  readonly protocols: Readonly<Record<string, CompiledProtocol>>;
  /** The errors and warnings, in source order. {@link formatDiagnostics} prints them. */
  readonly diagnostics: readonly Diagnostic[];
  /** The text of each file that a diagnostic may point into. */
  readonly sources: ReadonlyMap<string, string>;
}

/** Checks and compiles the text of a `.scr` file. Faults in the text are diagnostics, and are never thrown. */
export function compile(source: string, options: CompileOptions = {}): CompileResult {
  if (typeof source !== 'string')
    throw new TypeError('compile takes the text of a protocol; for a path, use compileFile');
  for (const [name, value] of Object.entries(options.params ?? {})) {
    if (!Number.isFinite(value)) throw new TypeError(`the parameter ${name} must be a finite number`);
  }
  const { protocols, diagnostics, sources } = analyse(source, options);
  return {
    ok: diagnostics.every(({ severity }) => severity !== 'error'),
    protocols: Object.fromEntries(protocols.map(({ compiled }) => [compiled.name, compiled])),
    diagnostics,
    sources,
  };
}

/** Reads a file in any common encoding and compiles it. Throws `UnreadableFile` if it cannot be read. */
export function compileFile(file: string | URL, options: Omit<CompileOptions, 'file'> = {}): CompileResult {
  const path = typeof file === 'string' ? file : fileURLToPath(file);
  return compile(readText(path), { ...options, file: path });
}

/** The diagnostics of a result as the command line prints them, with excerpts. */
export function formatDiagnostics(
  result: Pick<CompileResult, 'diagnostics' | 'sources'>,
  options?: RenderOptions,
): string {
  return renderDiagnostics(result.diagnostics, result.sources, options);
}
