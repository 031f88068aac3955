import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import type { ReportData } from '../../compiler/emit/report/data.js';
import { cli, type Files } from '../support/cli.js';
import { outline } from '../compiler/emit/report/outline.js';

// The browser tests run the real script.
vi.mock('../../compiler/emit/report/bundle.js', () => ({ pageAssets: async () => ({ script: '', style: '' }) }));

const PING = `protocol Ping(role A, role B) {
  rec X { ping(n: int) from A to B; pong() from B to A; continue X; }
}`;

const ping = (session: string, n: unknown = 1) => ({
  session,
  action: 'send',
  from: 'A',
  to: 'B',
  label: 'ping',
  payload: [n],
});
const pong = (session: string) => ({ session, action: 'send', from: 'B', to: 'A', label: 'pong' });

async function report(options: string, files: Files = {}, log: object[] = []) {
  const all = { 'p.scr': PING, 'log.jsonl': log.map((entry) => JSON.stringify(entry)).join('\n'), ...files };
  const result = await cli(`report p.scr --out page.html ${options}`, all);
  const path = join(result.folder, 'page.html');
  const page = existsSync(path) ? readFileSync(path, 'utf8') : '';
  const data = JSON.parse(/id="report-data">(.*?)<\/script>/.exec(page)?.[1] ?? 'null') as ReportData;
  return { ...result, page, data, recording: data?.subjects[0]!.recording };
}

describe('report', () => {
  it('holds every protocol of the file and those that they spawn, but no path', async () => {
    const files = {
      'p.scr': `import lib.Child; ${PING} protocol Parent(role A, role B) { m() from A to B; do lib.Child.Child(B, new C); }`,
      'lib/Child.scr': 'module lib.Child; aux protocol Child(role P, role C) { n() from P to C; }',
    };
    const { status, stderr, data, page, folder } = await report('-I .', files);
    expect([status, stderr]).toEqual([0, 'wrote page.html\n']);
    expect(data.subjects.map(({ protocol }) => protocol.name)).toEqual(['Ping', 'Parent', 'Child']);
    expect(data.sources.map(({ name }) => name)).toEqual(['p.scr', 'Child.scr']);
    expect(page).not.toContain(folder);
  });

  it('lets no text end the data', async () => {
    const source = `// </script><!-- <script>\n${PING}`;
    expect((await report('', { 'p.scr': source })).data.sources[0]!.text).toBe(source);
  });

  it('writes nothing for an invalid protocol', async () => {
    expect(await report('', { 'p.scr': 'protocol P(role A) { m() from A to B; }' })).toMatchObject({
      status: 1,
      page: '',
    });
  });

  it('never replaces its input', async () => {
    const { status, stderr, folder } = await cli('report p.scr --out ./p.scr', { 'p.scr': PING });
    expect([status, readFileSync(join(folder, 'p.scr'), 'utf8')]).toEqual([2, PING]);
    expect(stderr).toContain('the page would replace ./p.scr');
  });

  it.each(['--session s', '--trace missing.jsonl', '--trace log.jsonl --session other'])(
    'refuses %s',
    async (options) => {
      expect(await report(options, {}, [ping('s')])).toMatchObject({ status: 2, page: '' });
    },
  );
});

describe('report --trace', () => {
  it('marks the violation, and puts its session first', async () => {
    const taken = { ...ping('bad'), action: 'receive' };
    const { status, recording } = await report('--trace log.jsonl', {}, [
      ping('good'),
      ping('bad'),
      taken,
      ping('bad', 2),
    ]);
    expect([status, recording!.runs.map(({ session }) => session)]).toEqual([1, ['bad', 'good']]);
    expect(outline(recording!.runs[0]!.items)).toEqual([
      'A>B ping(1)',
      'A>B ping(2) violation',
      expect.stringMatching(/^A sent ping\(\) to B, but/),
    ]);
  });

  it('draws a receive that has no send, and a role that the protocol lacks', async () => {
    const log = [
      { ...ping('a'), action: 'receive' },
      { ...ping('b'), to: 'Z' },
    ];
    const { recording } = await report('--trace log.jsonl', {}, log);
    expect(recording!.runs.map(({ items }) => outline(items)[0])).toEqual([
      'A>B ping(1) received violation',
      'ping(1) from A to Z',
    ]);
  });

  it('keeps the lines that lead up to a late violation', async () => {
    const rounds = Array.from({ length: 1500 }, (_, n) => [ping('s', n), pong('s')]).flat();
    const { recording } = await report('--trace log.jsonl', {}, [...rounds, ping('s', 'text'), ...rounds.slice(1)]);
    const rows = outline(recording!.runs[0]!.items);
    expect([rows[0], rows[1000], rows.at(-1), rows.length]).toEqual([
      'earlier lines are left out',
      'A>B ping("text") violation',
      'later lines are left out',
      1103,
    ]);
  });

  it('shows 20 sessions, or the one that is asked for', async () => {
    const log = Array.from({ length: 30 }, (_, n) => ping(`s${n}`));
    const { status, recording } = await report('--trace log.jsonl', {}, log);
    expect([status, recording!.sessions, recording!.runs.length]).toEqual([0, 30, 20]);
    expect((await report('--trace log.jsonl --session s29', {}, log)).recording!.runs).toMatchObject([
      { session: 's29' },
    ]);
  });
});
