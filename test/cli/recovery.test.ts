import { readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { sourceOf } from '../monitor/recovery/support.js';
import { cli, cliIn, writeFiles } from '../support/cli.js';

const FORWARD = { 'p.scr': sourceOf('a: A>B;\nb: B>C;') };
const shipped = (name: string) => ({ 'p.scr': readFileSync(`protocols/${name}.scr`, 'utf8') });

describe('formats', () => {
  test('the table', async () => {
    expect(await cli('recovery p.scr', FORWARD)).toMatchObject({
      status: 0,
      stdout: `Recovery table of Test

  Id  Interaction      Line
  #1  a() from A to B  2
  #2  b() from B to C  3

  Role  Fails              Affects  Who goes back to where
  A     before sending #1  1        A #1
  B     after taking #1    2        A #1, B #1
  B     before sending #2  2        A #1, B #1
  C     after taking #2    3        A #1, B #1, C #2
`,
    });
  });

  test('a family is folded', async () => {
    const { stdout } = await cli('recovery p.scr --param N=50 --role Worker[7]', shipped('MapReduce'));
    expect(stdout).toContain('after taking #7     51       Master #1, Worker[1..50] #1..#50\n');
  });

  test('JSON', async () => {
    expect(JSON.parse((await cli('recovery p.scr --format json --role B', FORWARD)).stdout)).toEqual({
      version: 1,
      tables: [
        {
          protocol: 'Test',
          strategy: 'protocol',
          interactions: [
            { id: 1, from: 'A', to: 'B', label: 'a', line: 2 },
            { id: 2, from: 'B', to: 'C', label: 'b', line: 3 },
          ],
          rows: [
            { role: 'B', at: 1, resets: { A: 1, B: 1 } },
            { role: 'B', at: 2, resets: { A: 1, B: 1 } },
          ],
        },
      ],
    });
  });

  test('a role may be called __proto__', async () => {
    const files = { 'p.scr': 'global protocol P(role __proto__, role B) { a() from __proto__ to B; }' };
    const { stdout, folder } = await cli('recovery p.scr --format json', files);
    expect(stdout).toContain('"resets":{"__proto__":1,"B":1}');
    writeFiles(folder, { 't.json': stdout });
    expect((await cliIn(folder, 'recovery p.scr --check t.json --verify')).status).toBe(0);
  });

  test('the dependency graph marks what a failure undoes', async () => {
    const files = { 'p.scr': sourceOf('a: A>B; b: B>C; checkpoint; c: C>A;') };
    const { stdout } = await cli('recovery p.scr --format dot --role C --at 2', files);
    expect(stdout.match(/^ {2}\d(?= \[.*filled)/gm)).toEqual(['  1', '  2']);
    expect(stdout).toContain('1 -> 2 [label="B", style=bold];');
    expect(stdout).toContain('2 -> 3 [label="C", style=dashed];');
  });

  test('--at explains', async () => {
    const { stdout } = await cli('recovery p.scr --role C --at 2', FORWARD);
    expect(stdout).toContain('a crash of C after taking b() from B (#2, line 3) affects 3 of 3 roles');
    expect(stdout).toContain('  A at #1, a() from A to B\n    A sends a() (#1) again, since B has to take it again');
    const { tables } = JSON.parse((await cli('recovery p.scr --at 2 --format json', FORWARD)).stdout);
    expect(tables[0].rows.map(({ explanations }: { explanations: [] }) => explanations.length)).toEqual([2, 3]);
  });

  test('the protocol of a subsession has a table too', async () => {
    const files = {
      'p.scr': `global protocol Main(role A, role B) { a() from A to B; do Child(B, new C); }
        aux global protocol Child(role P, role Q) { c() from P to Q; }`,
    };
    expect((await cli('recovery p.scr --verify', files)).stdout.match(/^ok: \w+/gm)).toEqual(['ok: Main', 'ok: Child']);
    expect((await cli('recovery p.scr --role Q', files)).stdout).toMatch(/^Recovery table of Child/);
  });

  test('a protocol that masks failures says that roles replay alone', async () => {
    const files = { 'p.scr': sourceOf('unreliable a: A>B;') };
    expect((await cli('recovery p.scr', files)).stdout).toContain('A failed role replays alone');
    expect((await cli('recovery p.scr --format json', files)).stdout).toContain('"strategy": "retry"');
  });
});

test.each([
  ['--at 3', 'Test has no interaction 3'],
  ['--at x', '--at takes a whole number'],
  ['--role A --at 2', 'A takes no part in interaction 2'],
  ['--role Z', 'has no role `Z`'],
  ['--max-affected 0', 'at least 1'],
  ['--rounds 3', 'verify'],
  ['--verify --role A', 'mutually exclusive'],
  ['--check missing.json', 'cannot read missing.json'],
])('wrong usage: %s', async (flags, message) => {
  expect(await cli(`recovery p.scr ${flags}`, FORWARD)).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});

describe('--check', () => {
  async function against(before: string, now: string, edit = (json: string) => json, flags = '') {
    const { stdout } = await cli('recovery p.scr --format json', { 'p.scr': sourceOf(before) });
    return cli(`recovery p.scr --check t.json ${flags}`, { 'p.scr': sourceOf(now), 't.json': edit(stdout) });
  }

  test('layout makes no difference', async () => {
    expect(await against('a: A>B; b: B>C;', '\n\na: A>B;\nb: B>C;')).toMatchObject({
      status: 0,
      stdout: 'ok: the table of Test matches t.json\n',
    });
  });

  test('names the failures that affect more roles, although their ids have moved', async () => {
    const { status, stdout } = await against('a: A>B; checkpoint; b: B>C;', 'z: C>A; checkpoint; a: A>B; b: B>C;');
    expect(status).toBe(1);
    expect(stdout).toContain(`  These affect more roles:
    a crash of B before sending b() to C (#3, line 2) now also affects A (1 before, 2 now)
    a crash of C after taking b() from B (#3, line 2) now also affects A (2 before, 3 now)
  Other changes:
    z() from C to A is new`);
  });

  test('a table that got better differs too', async () => {
    const { status, stdout } = await against('a: A>B; b: B>C;', 'a: A>B; checkpoint; b: B>C;');
    expect(status).toBe(1);
    expect(stdout).toContain('No failure affects more roles.');
    expect(stdout).toContain('no longer affects A (3 before, 2 now)');
  });

  test.each<[string, (json: string) => string, number, string]>([
    ['cut short', (json) => json.slice(0, 50), 2, 'cannot read t.json as recovery tables'],
    ['not a table', () => 'null', 2, 'must be object'],
    ['of a later version', (json) => json.replace('"version": 1', '"version": 2'), 2, 'it has version 2'],
    ['with a bad entry', (json) => json.replace('{"A":1}', '{"A":"1"}'), 2, '/rows/0/resets/A must be integer'],
    ['with an unknown id', (json) => json.replace('{"A":1}', '{"A":9}'), 2, 'names interaction 9'],
    ['without a row', (json) => json.replace(/\{"role":"A".*\n/, ''), 1, 'had no row'],
    ['for another protocol', (json) => json.replace('Test', 'Other'), 1, 'has a table for Other, which is gone'],
    ['without a version', (json) => json.replace('"version": 1,', ''), 0, 'matches'],
  ])('a file %s', async (_, edit, status, message) => {
    const result = await against('a: A>B;', 'a: A>B;', edit);
    expect(result.status).toBe(status);
    expect(result.stdout + result.stderr).toContain(message);
  });

  test('with --verify, the explorer shows how a wrong table goes wrong', async () => {
    const body = 'a: A>B; b: B>C;';
    const { status, stdout } = await against(
      body,
      body,
      (json) => json.replace('"A":1,"B":1,"C":2', '"C":2'),
      '--verify',
    );
    expect(status).toBe(1);
    expect(stdout).toContain('table-exceeded: B goes back to 1, but the row for C at 2 leaves it out');
    expect(stdout).toContain('    b() from B to C arrives\n    C crashes and loses its mailbox\n');
  });
});

describe('--max-affected', () => {
  test('passes within the limit', async () => {
    expect(await cli('recovery p.scr --max-affected 3', FORWARD)).toMatchObject({
      status: 0,
      stdout: 'ok: one crash in Test affects at most 3 roles\n',
    });
  });

  test('suggests no more than is needed', async () => {
    const { status, stdout } = await cli('recovery p.scr --max-affected 4', shipped('Trading'));
    expect(status).toBe(1);
    expect(stdout).toContain('can affect 9 roles, and the limit is 4');
    expect(stdout).toMatch(/none affects more than 4:\n {4}p\.scr:\d+:3: put `checkpoint;` before offer\(\)\n/);
    expect(stdout.match(/p\.scr:/g)!.length).toBeLessThanOrEqual(2);
  });

  test.each([
    ['Trading', 4],
    ['Trading', 2],
    ['MapReduce', 2],
    ['Calculator', 2],
    ['Ring', 1],
  ])('following its advice for %s gets to %i', async (name, most) => {
    const files = shipped(name);
    const { status, stdout } = await cli(`recovery p.scr --max-affected ${most}`, files);
    expect(status).toBe(1);
    const lines = files['p.scr'].split('\n');
    for (const [, line, column, verb] of [...stdout.matchAll(/p\.scr:(\d+):(\d+): (put|mark)/g)].reverse()) {
      const [text, at] = [lines[Number(line) - 1]!, Number(column) - 1];
      lines[Number(line) - 1] = text.slice(0, at) + (verb === 'put' ? 'checkpoint; ' : 'retained ') + text.slice(at);
    }
    expect(await cli(`recovery p.scr --max-affected ${most}`, { 'p.scr': lines.join('\n') })).toMatchObject({
      status: 0,
    });
  });

  test('says so when nothing helps', async () => {
    const files = { 'p.scr': sourceOf('interruptible { retained a: A>B; } with { stop() by C; }') };
    expect((await cli('recovery p.scr --max-affected 1', files)).stdout).toContain('No checkpoint would help');
  });
});

describe('--verify', () => {
  test('says when it covered everything', async () => {
    const { status, stdout } = await cli('recovery p.scr --verify', FORWARD);
    expect(status).toBe(0);
    expect(stdout).toContain('The search covered every interleaving with up to 2 crashes.');
    expect(stdout).toMatch(/With pins, it tried another \d+ crashes: every single pin and every pair\.\n$/);
  });

  test.each([
    ['rec Again { a: A>B; b: B>A; continue Again; }', '--rounds 3', 'loops were followed for 3 rounds'],
    ['a: A>B; b: B>C;', '--max-states 2', 'it gave up after 2 states'],
  ])('never calls a bounded search complete: %s', async (body, flags, bound) => {
    const { stdout } = await cli(`recovery p.scr --verify ${flags}`, { 'p.scr': sourceOf(body) });
    expect(stdout).toContain(`The search was bounded, so it proves nothing beyond these bounds: ${bound}`);
    expect(stdout).not.toContain('every interleaving');
  });

  test('says when it left some pins out', async () => {
    const { stdout } = await cli('recovery p.scr --verify --max-states 20', FORWARD);
    expect(stdout).toContain('single pins and pairs only in part, with 250 random runs (--max-states).');
  });

  test('shows its progress on a terminal only', async () => {
    let now = 0;
    const clock = vi.spyOn(Date, 'now').mockImplementation(() => (now += 1000));
    onTestFinished(() => clock.mockRestore());
    const line = 'recovery p.scr --verify';
    expect((await cli(line, shipped('MapReduce'), { isTTY: true })).stderr).toContain('MapReduce: 64 states');
    expect((await cli(line, shipped('MapReduce'))).stderr).not.toContain('states');
  });

  test('with a format, the verdict goes to standard error', async () => {
    const { stdout, stderr } = await cli('recovery p.scr --verify --format json', FORWARD);
    expect(JSON.parse(stdout).tables).toHaveLength(1);
    expect(stderr).toContain('found no deadlock');
  });
});
