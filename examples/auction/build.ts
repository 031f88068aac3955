import { extname, join } from 'node:path';
import { build, type Rolldown } from 'vite';

const TYPES: Record<string, string> = { '.html': 'text/html', '.js': 'text/javascript', '.css': 'text/css' };

/** Gives the files of the page by their paths. An application would run `vite build` before it is deployed. */
export async function buildPage(): Promise<Map<string, { type: string; body: string | Uint8Array }>> {
  const { output } = (await build({
    root: join(import.meta.dirname, 'page'),
    logLevel: 'warn',
    // Inside the repository, `scribble-ts` stands for its sources.
    resolve: { tsconfigPaths: true },
    build: { write: false },
  })) as Rolldown.RolldownOutput;
  return new Map(
    output.map((file) => [
      file.fileName,
      { type: TYPES[extname(file.fileName)]!, body: file.type === 'chunk' ? file.code : file.source },
    ]),
  );
}
