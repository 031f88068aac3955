import { relative, sep } from 'node:path';
import type { Diagnostic } from '../compiler/diagnostics.js';
import type { Streams } from './terminal.js';

/** The workflow command that makes GitHub Actions show a diagnostic beside its line. */
export function annotation(diagnostic: Diagnostic, env: Streams['env']): string {
  const { severity, code, message, help, run = [], line, column, endLine, endColumn } = diagnostic;
  // GitHub wants paths from the root of the repository, and takes columns only within one line.
  const file = relative(env['GITHUB_WORKSPACE'] ?? '.', diagnostic.file).replaceAll(sep, '/');
  const extent = line === endLine ? { col: column, endColumn: Math.max(column, endColumn - 1) } : { endLine };
  const properties = Object.entries({ file, line, ...extent, title: code }).map(
    ([name, value]) => `${name}=${String(value).replace(/[%\r\n:,]/g, encodeURIComponent)}`,
  );
  const text = [message, ...run, `help: ${help}`].join('\n');
  return `::${severity} ${properties.join()}::${text.replace(/[%\r\n]/g, encodeURIComponent)}`;
}
