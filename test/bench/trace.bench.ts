// The built `trace` command on a million lines, against a process that reads the same file, cuts it into lines and
// gives each to JSON.parse. Both are whole processes, and the quickest of several runs counts. Memory is the checker's
// live heap in this process, after a quarter of the log and after all of it.
import { execFileSync } from 'node:child_process';
import { appendFileSync, createReadStream, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { TraceChecker } from '../../monitor/trace/checker.js';
import { protocolOf } from '../support/compile.js';
import { heapUsed, printTable, race } from './measure.js';

const LINES = 1_000_000;
const AT_ONCE = 100;

const source = (clock = '') => `global protocol Shop(role Buyer, role Seller, role Bank) {
  rec Browse {
    choice at Buyer {
      ${clock} ask(item: string) from Buyer to Seller;
      price(amount: int) from Seller to Buyer;
      continue Browse;
    } or {
      buy(item: string) from Buyer to Seller;
      charge(amount: int) from Seller to Bank;
      receipt(id: string) from Bank to Buyer;
    }
  }
}`;
const BROWSE = [
  ['Buyer', 'Seller', 'ask', 'green tea'],
  ['Seller', 'Buyer', 'price', 42],
];
const BUY = [
  ['Buyer', 'Seller', 'buy', 'green tea'],
  ['Seller', 'Bank', 'charge', 42],
  ['Bank', 'Buyer', 'receipt', 'r-2041'],
];

const PARSE_ONLY = `let rest = '';
for await (const piece of (await import('node:fs')).createReadStream(process.argv[1], 'utf8')) {
  const lines = (rest + piece).split('\\n');
  rest = lines.pop();
  for (const line of lines) JSON.parse(line);
}`;

const both = ['send', 'receive'];
const CASES = [
  { name: 'long sessions', rounds: 500, actions: both },
  { name: 'short sessions', rounds: 1, actions: both },
  { name: 'short sessions, sends alone', rounds: 1, actions: ['send'] },
  { name: 'long sessions, clocks and ISO dates', rounds: 500, actions: both, timed: true },
];

function writeLog(path: string, { rounds, actions, timed }: (typeof CASES)[number]) {
  const steps = [...Array.from({ length: rounds }, () => BROWSE).flat(), ...BUY].flatMap(([from, to, label, value]) =>
    actions.map((action) => ({ action, from, to, label, payload: [value] })),
  );
  writeFileSync(path, '');
  for (let line = 0, first = 0; line < LINES; first += AT_ONCE) {
    const lines = steps.flatMap((step) =>
      Array.from({ length: AT_ONCE }, (_, index) => {
        const time = timed ? new Date(1.7e12 + line++).toISOString() : line++ / 1000;
        return `${JSON.stringify({ session: `session-${first + index}`, time, ...step })}\n`;
      }),
    );
    appendFileSync(path, lines.join(''));
  }
}

async function megabytesHeld(text: string, path: string) {
  const checker = new TraceChecker(protocolOf(text));
  const before = heapUsed();
  let early: number | undefined;
  for await (const piece of createReadStream(path, 'utf8')) {
    checker.write(piece);
    if (checker.lines >= LINES / 4) early ??= heapUsed();
  }
  const late = heapUsed();
  return { lines: checker.finish().lines, 'MB at 25%': (early! - before) / 1e6, 'MB at 100%': (late - before) / 1e6 };
}

const folder = mkdtempSync(join(tmpdir(), 'scribble-ts-'));
const [file, log] = [join(folder, 'Shop.scr'), join(folder, 'log.jsonl')];
const rows = [];
try {
  for (const shape of CASES) {
    const text = source(shape.timed ? '[@Buyer: x <= 1h, reset(x)] [@Seller: y <= 1h, reset(y)]' : '');
    writeFileSync(file, text);
    writeLog(log, shape);
    const { parse, trace } = await race(
      {
        parse: () => execFileSync(process.execPath, ['--input-type=module', '-e', PARSE_ONLY, log], { env: {} }),
        trace: () =>
          execFileSync(process.execPath, ['dist/cli/main.js', 'trace', file, log, '--complete'], {
            env: {},
            stdio: 'pipe',
          }),
      },
      3,
    );
    rows.push({
      log: shape.name,
      'parse ms': parse,
      'trace ms': trace,
      ratio: trace / parse,
      ...(await megabytesHeld(text, log)),
    });
  }
} finally {
  rmSync(folder, { recursive: true });
}
printTable('Checking a log (target: a ratio of at most 2, with flat memory)', rows);
