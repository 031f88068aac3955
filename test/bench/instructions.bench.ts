// Instructions for each message, which do not vary with the machine's load as times do. It needs valgrind. Each work
// runs in a process of its own, with V8 on one thread, and only its last run counts. The optimising compiler is left
// out, and the garbage collector is counted apart.
import { strictEqual } from 'node:assert';
import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { getPriority, tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { fanIn, ring } from './actors.js';
import { built, printTable } from './measure.js';
import { idioms } from './xstate.js';

const MESSAGES = 200_000;
const COMPILER = /compiler::/;
const COLLECTOR = /Scaveng|Marking|Evacuat|Sweep|Pretenur|Heap::|Space::|Slot|SizeFromMap|memcpy/;

const workloads = {
  'ping-pong': () => ring(1),
  'ring of 100': () => ring(99),
  'ring of 1,000': () => ring(999),
  'fan-in from 100': () => fanIn(100),
  'fan-in from 1,000': () => fanIn(1000),
};
type Work = keyof typeof workloads;

async function play(work: Work, way: string) {
  const [{ compile }, { createSystem }] = await Promise.all([built('compiler'), built('runtime')]);
  const workload = workloads[work]();
  const rounds = MESSAGES / workload.messagesInARound;
  const protocol = compile(workload.source).protocols['P']!;
  const run = async () =>
    way === 'handlers'
      ? (await createSystem().start(protocol, workload.handlers(rounds)).done)['A']
      : workload.peers(rounds, idioms.fromTransition);
  for (let runs = 0; runs < 3; runs++) {
    strictEqual(await run(), rounds);
    // Nothing else asks for this, so it tells callgrind where a run ends.
    getPriority();
  }
}

async function count(work: Work, way: string) {
  const folder = mkdtempSync(join(tmpdir(), 'instructions-'));
  const file = join(folder, 'counts');
  const options = ['--dump-before=uv_os_getpriority', '--compress-strings=no', `--callgrind-out-file=${file}`];
  const node = [process.execPath, '--single-threaded', process.argv[1]!, work, way];
  await promisify(execFile)('valgrind', ['--quiet', '--tool=callgrind', ...options, ...node]);
  const lines = readFileSync(`${file}.3`, 'utf8').split('\n');
  rmSync(folder, { recursive: true });

  const counts = { code: 0, collector: 0 };
  let name = '';
  for (const [index, line] of lines.entries()) {
    if (line.startsWith('fn=')) name = line;
    // The line after `calls=` has what the callee cost, which is counted there.
    if (!/^[\d+*-]/.test(line) || lines[index - 1]!.startsWith('calls=') || COMPILER.test(name)) continue;
    counts[COLLECTOR.test(name) ? 'collector' : 'code'] += Number(line.split(' ')[1]) / MESSAGES;
  }
  return counts;
}

const [work, way] = process.argv.slice(2);
if (work && way) {
  await play(work as Work, way);
} else {
  const rows = [];
  for (const work of Object.keys(workloads) as Work[]) {
    const [ours, theirs] = await Promise.all([count(work, 'handlers'), count(work, 'fromTransition')]);
    rows.push({
      work,
      handlers: ours.code,
      collector: ours.collector,
      XState: theirs.code,
      'its collector': theirs.collector,
    });
  }
  printTable('Instructions for each message', rows);
}
