import type { VNode } from 'preact';
import { useEffect, useMemo, useReducer, useState } from 'preact/hooks';
import { durationText } from '../../../../../monitor/format/timing-text.js';
import { stateName } from '../../../pictures/figure.js';
import type { Item } from '../../chart/items.js';
import type { Move } from '../../simulation/moves.js';
import { Simulator } from '../../simulation/simulator.js';
import { counted } from '../../words.js';
import { Chart } from '../chart.js';
import { classes, Options, Picker, Toggle } from '../controls.js';
import { MachineLegend, MachinePicture } from '../machine.js';
import { MoveList } from '../move-list.js';
import type { ViewProps } from './props.js';

const MILLISECONDS_PER_STEP = 350;
const MOST_ROWS = 400;

export function SimulatorView({ subject: { protocol } }: ViewProps): VNode {
  const simulator = useMemo(() => new Simulator(protocol), [protocol]);
  const [version, changed] = useReducer<number, void>((count) => count + 1, 0);
  const [playing, setPlaying] = useState(false);
  const [roleIndex, setRoleIndex] = useState(0);
  const [picture, setPicture] = useState(0);
  const [mailboxLost, setMailboxLost] = useState(false);

  const { session } = simulator;
  const roles = [...session.participants.keys()];
  const { name: role, machine, monitor } = session.participants.get(roles[roleIndex]!)!;
  const items = useMemo(() => latest(session.chart()), [session, version]);
  const moves = session.hasEnded ? [] : session.moves();
  const canStep = !session.hasEnded && simulator.suggestion() !== undefined;
  const act = (deed: () => unknown) => (): void => {
    deed();
    changed();
  };
  const step = act(() => canStep && simulator.step());
  const rewind = (steps: number): (() => void) =>
    act(() => {
      setPlaying(false);
      simulator.rewind(steps);
    });

  useEffect(() => {
    if (!canStep) setPlaying(false);
    const timer = playing && canStep ? setTimeout(step, MILLISECONDS_PER_STEP) : undefined;
    return () => clearTimeout(timer);
  }, [playing, version]);

  return (
    <>
      {picture === 0 ? (
        <Chart
          label="Simulated run"
          of="run"
          roles={protocol.roles}
          items={items}
          pinned={machine.role.family && role}
          markRoles={(members) => (members.every((member) => session.isGone(member)) ? 'crashed' : undefined)}
          follow=".row:last-of-type :is(.label, .card)"
          toolbar={<h2>Run</h2>}
        >
          {items.length === 0 && <p class="empty">Nothing has happened yet. Press Step, or pick a move.</p>}
        </Chart>
      ) : (
        <div class="stage">
          <div class="toolbar">
            <h2>Machine of {role}</h2>
            <MachineLegend />
          </div>
          <MachinePicture
            role={machine.role}
            current={monitor.active().map(({ region, index }) => stateName(region.index, index))}
          />
        </div>
      )}
      <aside class="panel">
        <div class="block">
          {/* These stay focusable when they do not apply, so that the keyboard never loses its place. */}
          <div class="buttons">
            <button class="primary" aria-disabled={!canStep} onClick={step}>
              Step
            </button>
            <button aria-disabled={!canStep} onClick={() => setPlaying(!playing)}>
              {playing ? 'Pause' : 'Play'}
            </button>
            <button aria-disabled={simulator.steps === 0} onClick={rewind(simulator.steps - 1)}>
              Back
            </button>
            <button aria-disabled={simulator.steps === 0} onClick={rewind(0)}>
              Reset
            </button>
          </div>
          <p class={classes('status', session.hasEnded && 'good')} role="status">
            {statusOf(simulator, moves)}
          </p>
          <Toggle on={simulator.eager} onChange={(on) => act(() => (simulator.eager = on))()}>
            Take messages as they arrive
          </Toggle>
        </div>
        <div class="block">
          <div class="buttons">
            <Picker label="Role" options={roles} index={roleIndex} onPick={setRoleIndex} />
            <button
              class="danger"
              aria-disabled={!session.canCrash(role)}
              onClick={act(() => session.canCrash(role) && simulator.crash(role, mailboxLost))}
            >
              Crash {role}
            </button>
          </div>
          {session.recovers ? (
            <Toggle on={mailboxLost} onChange={setMailboxLost}>
              A crash loses the mailbox too
            </Toggle>
          ) : (
            <p class="hint">
              In this protocol a crash is for good, so only a role that the others can spare may crash.
            </p>
          )}
          <Options
            look="segments"
            label="Picture"
            options={['Run', `Machine of ${role}`]}
            index={picture}
            onPick={setPicture}
          />
        </div>
        <MoveList moves={moves} now={session.now} onPick={(move) => act(() => simulator.move(move))()} />
      </aside>
    </>
  );
}

function latest(items: Item[]): Item[] {
  if (items.length <= MOST_ROWS) return items;
  return [
    { kind: 'gap', text: counted(items.length - MOST_ROWS, 'earlier row'), arrows: [] },
    ...items.slice(-MOST_ROWS),
  ];
}

function statusOf({ steps, session }: Simulator, moves: readonly Move[]): string {
  const progress = `${counted(steps, 'step')}${session.now > 0 ? `, at ${durationText(session.now)}` : ''}`;
  if (session.hasEnded) return `The session has ended after ${progress}.`;
  const late = moves.find((move) => move.late);
  if (moves.every((move) => move.late)) return late ? `Too late: ${late.role} ${late.late}.` : 'No role can move.';
  return steps === 0 ? 'At the start.' : `After ${progress}.`;
}
