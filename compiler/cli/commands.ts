import type { Command } from './command.js';

type Entry = readonly [usage: string, summary: string, load: () => Promise<{ command: Command }>];

/** In the order of the help. Only the command that runs is loaded. */
export const COMMANDS: readonly Entry[] = [['check <paths..>', 'Check protocols', () => import('./check.js')]];
