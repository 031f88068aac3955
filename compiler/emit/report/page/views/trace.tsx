import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { counted } from '../../words.js';
import { Chart } from '../chart.js';
import { classes, Picker } from '../controls.js';
import type { ViewProps } from './props.js';

const FATAL = ['unexpected-message', 'not-sent', 'malformed-line'];

export function TraceView({ subject }: ViewProps): VNode {
  const { log, sessions, violations, notes, runs } = subject.recording!;
  const [index, setIndex] = useState(0);
  const [picked, setPicked] = useState(0);
  const run = runs[index] ?? { session: '', items: [], violations: [] };
  const line = run.violations[picked]?.line;
  const names = runs.map(({ session, violations: { length } }) => {
    const name = session || '(no name)';
    return length > 0 ? `${name} · ${counted(length, 'violation')}` : name;
  });
  const pickRun = (at: number): void => {
    setIndex(at);
    setPicked(0);
  };
  return (
    <>
      <Chart
        key={index}
        label="Recorded run"
        of="run"
        roles={subject.protocol.roles}
        items={run.items}
        follow={line === undefined ? undefined : `.note.violation[data-number="${line}"] .card`}
        toolbar={<p class="hint">The numbers are lines of {log}.</p>}
      >
        {run.items.length === 0 && <p class="empty">The log has no messages to show.</p>}
      </Chart>
      <aside class="panel">
        <div class="block">
          <p class={classes('verdict', violations > 0 ? 'bad' : 'good')}>
            {violations > 0 ? counted(violations, 'violation') : 'No violations'}
          </p>
          <p class="hint">
            {log} has {counted(sessions, 'session')}.
            {runs.length < sessions && ` This page holds ${runs.length}; report --session ID shows any other.`}
          </p>
          {notes.map((note) => (
            <p key={note} class="hint">
              Note: {note}.
            </p>
          ))}
          {runs.length > 1 && <Picker label="Session" options={names} index={index} onPick={pickRun} />}
        </div>
        <div class="block grows">
          <h2>{run.session ? `Session ${run.session}` : 'This run'}</h2>
          {run.violations.length === 0 && <p class="hint">Every step follows the protocol.</p>}
          <ul class="cards">
            {run.violations.map(({ line, code, message }, at) => (
              <li key={at}>
                <button class="finding" aria-pressed={at === picked} onClick={() => setPicked(at)}>
                  <b>{code}</b> <small>line {line}</small>
                  <span>{message}</span>
                </button>
              </li>
            ))}
          </ul>
          {run.violations.some(({ code }) => FATAL.includes(code)) && (
            <p class="hint">
              Lines after one that has no place in the protocol are drawn, but may not have been checked.
            </p>
          )}
        </div>
      </aside>
    </>
  );
}
