// The built command as a whole process, against a Node process that does nothing. The quickest of 20 runs counts.
import { execFileSync } from 'node:child_process';
import { printTable, race } from './measure.js';

const node =
  (...args: string[]) =>
  () =>
    execFileSync(process.execPath, args, { stdio: ['ignore', 'pipe', 'pipe'] });

const times = await race(
  {
    'node -e 0': node('-e', '0'),
    'check Smtp.scr': node('dist/cli/main.js', 'check', 'protocols/Smtp.scr'),
    'check WordCount.scr (timed)': node('dist/cli/main.js', 'check', 'protocols/WordCount.scr'),
    '--version': node('dist/cli/main.js', '--version'),
  },
  20,
);

printTable(
  'Start-up (target: a ratio of at most 4 for check)',
  Object.entries(times).map(([command, ms]) => ({ command, ms, ratio: ms / times['node -e 0'] })),
);
