import { expect, it } from 'vitest';
import { Recorder } from '../../../../compiler/emit/report/recorder.js';
import { parseEntry, type Entry } from '../../../../monitor/trace/entry.js';
import { globalOf } from '../../../support/compile.js';
import { outline } from './outline.js';

it('forgets old sessions of a large log, and says so when one of them goes wrong', () => {
  const recorder = new Recorder(globalOf('protocol P(role A, role B) { m() from A to B; }'));
  const entry = parseEntry('{"action":"send","from":"A","to":"B","label":"m"}', 1) as Entry;
  const lines = 110_000;
  for (let line = 1; line <= lines; line++) recorder.add({ ...entry, line, session: `s${line}` });
  for (const session of ['s1', 's100', 's100000']) {
    recorder.mark({ line: lines, session, role: 'B', code: 'unfinished', message: 'B is unfinished' });
  }
  const { runs } = recorder.finish('log', { ok: false, sessions: lines, lines, violationCount: 3, notes: [] });
  expect(runs.slice(0, 3).map(({ items }) => outline(items)[0])).toEqual([
    'A>B m()',
    'earlier lines are left out',
    'A>B m()',
  ]);
});
