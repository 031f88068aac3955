/* eslint-disable @typescript-eslint/explicit-module-boundary-types -- `Entry` gives each loader its type. */
import type { Command } from './command.js';

type Entry = readonly [usage: string, summary: string, load: () => Promise<{ command: Command }>];

/** In the order of the help. Only the command that runs is loaded. */
export const COMMANDS: readonly Entry[] = [
  ['init [folder]', 'Write a small working project', () => import('./init.js')],
  ['check <paths..>', 'Check protocols', () => import('./check.js')],
  ['project <file>', 'Print local protocols', () => import('./project.js')],
  ['fsm <file>', "Print the roles' state machines", () => import('./fsm.js')],
  ['compile <paths..>', 'Write typed stubs and compiled protocols', () => import('./compile.js')],
  ['diff <old> <new>', 'Say whose code a change to a protocol breaks', () => import('./diff.js')],
  ['trace <file> <log>', 'Check a log against a protocol', () => import('./trace.js')],
  ['report <file>', 'Write a page with pictures, a recovery map and a simulator', () => import('./report.js')],
  ['recovery <file>', 'Show and check whom each crash affects', () => import('./recovery.js')],
  ['monitor <file>', 'Run a gateway in front of an endpoint in another language', () => import('./monitor.js')],
  ['sessions', 'List, show, cancel or resume the sessions in a store', () => import('./sessions/index.js')],
  ['actors', 'List, show, count or resume the actors in a store', () => import('./actors/index.js')],
  ['fmt <paths..>', 'Format protocol files in place', () => import('./fmt.js')],
  ['lsp', 'Serve an editor over the Language Server Protocol', () => import('./lsp.js')],
];
