import { format } from 'node:util';
import { vi } from 'vitest';

/** Runs an example's `main.ts` in this process, and gives what it printed. */
export async function outputOf(example: string, ...args: string[]) {
  const lines: string[] = [];
  const log = vi.spyOn(console, 'log').mockImplementation((...parts) => void lines.push(format(...parts)));
  const argv = vi.spyOn(process, 'argv', 'get').mockReturnValue(['node', 'main.ts', ...args]);
  try {
    await import(/* @vite-ignore */ `../../examples/${example}/main.ts?${args.join()}`);
  } finally {
    log.mockRestore();
    argv.mockRestore();
  }
  return lines.join('\n');
}
