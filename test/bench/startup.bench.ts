// The built command as a whole process, against a Node process that does nothing. The quickest of 20 runs counts.
// The environment is empty, because settings such as NODE_EXTRA_CA_CERTS slow Node's own start and flatter the ratio.
import { execFileSync } from 'node:child_process';
import { printTable, race } from './measure.js';

const node =
  (args: string[], env = {}) =>
  () =>
    execFileSync(process.execPath, args, { env, stdio: ['ignore', 'pipe', 'pipe'] });
const check = (name: string) => ['dist/cli/main.js', 'check', `protocols/${name}.scr`];

const times = await race(
  {
    'node -e 0': node(['-e', '0']),
    'print a line': node(['-e', 'console.log(1)']),
    'check Smtp.scr': node(check('Smtp')),
    'check Smtp.scr --json': node([...check('Smtp'), '--json']),
    'check WordCount.scr (timed)': node(check('WordCount')),
    'check Smtp.scr, without the code cache': node(check('Smtp'), { NODE_DISABLE_COMPILE_CACHE: '1' }),
  },
  20,
);

printTable(
  'Start-up (target: a ratio of at most 2 for check)',
  Object.entries(times).map(([command, ms]) => ({ command, ms, ratio: ms / times['node -e 0'] })),
);
