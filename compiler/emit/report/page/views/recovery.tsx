import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { Protocol } from '../../../../../monitor/format/protocol.js';
import { explain } from '../../../../../monitor/recovery/explain.js';
import { failurePoints, rowOf, undoneBy, type FailurePoint } from '../../../../../monitor/recovery/table.js';
import { ensure } from '../../../../collections.js';
import type { Arrow, Gap } from '../../chart/items.js';
import { counted, rolesInProse } from '../../words.js';
import { Chart } from '../chart.js';
import { classes, Picker } from '../controls.js';
import type { ViewProps } from './props.js';

const REACHES = ['only itself', 'some', 'most', 'all roles'];
const POINTS_TO_TRY = 24;

export function RecoveryView({ subject: { protocol, sequence } }: ViewProps): VNode {
  const { roles } = protocol;
  const points = useMemo(() => failurePoints(protocol), [protocol]);
  const reachOf = useMemo(() => reachesOf(protocol), [protocol]);
  const [point, setPoint] = useState(() => tellingPoint(points, reachOf, roles.length));
  const [pinned, setPinned] = useState<string>();
  if (!point) return <p class="empty">This protocol has no messages, so there is nothing to redo.</p>;

  const { resets } = rowOf(protocol, point);
  const undone = undoneBy(protocol, point);
  const isUndone = ({ targets }: Arrow): boolean => targets.some(({ id }) => undone.has(id!));
  const gapRemark = ({ arrows }: Gap): string | undefined =>
    arrows.some(isUndone) ? `${arrows.filter(isUndone).length} redone` : undefined;
  const renderEnd = (role: string, ids: readonly number[]): VNode => {
    const isPicked = role === point.role && ids.includes(point.at);
    const at = isPicked ? point.at : ids[0]!;
    const reach = reachOf({ role, at });
    const label = `${crashText(protocol, { role, at })}: ${counted(reach, 'role')} affected`;
    return (
      <button
        class={`dot reach-${levelOf(reach, roles.length)}`}
        data-stop
        tabIndex={-1}
        title={label}
        aria-label={label}
        data-at={at}
        aria-pressed={isPicked}
        onClick={() => setPoint({ role, at })}
      />
    );
  };
  const markRoles = (members: readonly string[]): string | undefined =>
    members.includes(point.role) ? 'crashed' : members.some((member) => resets.has(member)) ? 'affected' : undefined;

  const fallible = [...new Set(points.map(({ role }) => role))];
  const own = points.filter(({ role }) => role === point.role);
  const jumpTo = (target: FailurePoint): void => {
    setPoint(target);
    setPinned(roles.find(({ name, family }) => family && name === target.role)?.name);
  };
  const toolbar = (
    <>
      <p class="hint">Pick a dot to crash a role there. What is redone lights up.</p>
      <ul class="legend">
        <li>Affects</li>
        {REACHES.map((reach, level) => (
          <li key={reach}>
            <i class={`dot reach-${level}`} /> {reach}
          </li>
        ))}
      </ul>
    </>
  );
  return (
    <>
      <Chart
        label="Recovery map"
        of="protocol"
        roles={roles}
        items={sequence}
        pinned={pinned}
        follow={`[data-at="${point.at}"][aria-pressed="true"]`}
        markArrow={(arrow) => (isUndone(arrow) ? 'redone' : 'kept')}
        {...{ markRoles, renderEnd, gapRemark, toolbar }}
      />
      <aside class="panel">
        <div class="block buttons">
          <Picker
            label="Role"
            options={fallible}
            index={fallible.indexOf(point.role)}
            onPick={(index) => jumpTo(points.find(({ role }) => role === fallible[index])!)}
          />
          <Picker
            label="at"
            options={own.map(({ at }) => messageText(protocol, at))}
            index={own.findIndex(({ at }) => at === point.at)}
            onPick={(index) => jumpTo(own[index]!)}
          />
        </div>
        <Consequences protocol={protocol} point={point} redone={undone.size} />
      </aside>
    </>
  );
}

function Consequences({ protocol, point, redone }: { protocol: Protocol; point: FailurePoint; redone: number }): VNode {
  const explanations = explain(protocol, point);
  const affected = new Set(explanations.map(({ role }) => role));
  const spared = protocol.roles.map(({ name }) => name).filter((name) => !affected.has(name));
  return (
    <>
      <div class="block" role="status">
        <p class="hint">{crashText(protocol, point)}</p>
        <p class={classes('verdict', spared.length > 0 && 'good')}>
          {affected.size} of {counted(protocol.roles.length, 'role')} affected
        </p>
        <p>
          At worst, {counted(redone, 'message')} of {protocol.interactions.length} {redone === 1 ? 'is' : 'are'} redone.
          {spared.length > 0 && ` ${rolesInProse(spared)} never ${spared.length === 1 ? 'notices' : 'notice'}.`}
        </p>
      </div>
      <div class="block grows" tabIndex={0} role="group" aria-label="Affected roles">
        <ul class="cards">
          {explanations.map(({ role, resetTo, reasons }) => (
            <li key={role} class={classes('reset', role === point.role && 'crashed')}>
              <b>{role}</b> goes back to <code>{messageText(protocol, resetTo)}</code>
              <p class="hint">{reasons.join(' ')}</p>
            </li>
          ))}
        </ul>
      </div>
    </>
  );
}

/** How many roles a crash affects. A row is worked out when its dot is first drawn. */
function reachesOf(protocol: Protocol): (point: FailurePoint) => number {
  const known = new Map<string, number>();
  return (point) => ensure(known, `${point.at} ${point.role}`, () => rowOf(protocol, point).resets.size);
}

/** An index of `REACHES`. */
const levelOf = (reach: number, roles: number): number =>
  reach === 1 ? 0 : reach === roles ? 3 : reach > roles / 2 ? 2 : 1;

/** The map opens on an early crash that draws in some roles and spares others, which shows what it is for. */
function tellingPoint(
  points: readonly FailurePoint[],
  reachOf: (point: FailurePoint) => number,
  roles: number,
): FailurePoint | undefined {
  const early = points.toSorted((a, b) => a.at - b.at).slice(0, POINTS_TO_TRY);
  const partial = early.filter((point) => reachOf(point) < roles);
  return partial.sort((a, b) => reachOf(b) - reachOf(a))[0] ?? early[0];
}

const messageText = ({ interactions }: Protocol, id: number): string => `#${id} ${interactions[id - 1]!.label}()`;

function crashText(protocol: Protocol, { role, at }: FailurePoint): string {
  const sends = protocol.interactions[at - 1]!.from === role;
  return `${role} crashes ${sends ? 'before sending' : 'after taking'} ${messageText(protocol, at)}`;
}
