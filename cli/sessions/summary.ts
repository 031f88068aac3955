// A session and its roles in a few lines, as both the list and `show` print them.
import { paramsText } from '../../monitor/format/template.js';
import { stepText } from '../../monitor/violation.js';
import type { ListedRole, ListedSession } from '../../runtime/cluster/index.js';
import { printable } from '../printable.js';
import { errorLines, indented, table } from '../stored/layout.js';
import { counted } from '../terminal.js';

const MOST_STEPS_SHOWN = 4;

export function sessionText(session: ListedSession): string {
  const { id, protocol, params, status, started, ended, roles } = session;
  const subject = params ? `${protocol} (${paramsText(params)})` : protocol;
  const facts = [subject, status !== 'running' && status, `started ${started}`, ended && `ended ${ended}`];
  const heading = `${id}  ${[...facts, ...setbacksOf(session)].filter(Boolean).join(', ')}`;
  const rows = roles.map((role) => [role.role, role.status, role.process, playerText(role), nextText(role)]);
  return [printable(heading), ...indented([...table(rows), ...troubleOf(session)])].join('\n');
}

export function setbacksOf({ rollbacks, takeovers }: ListedSession): string[] {
  const counts = Object.entries({ rollback: rollbacks, takeover: takeovers });
  return counts.flatMap(([noun, count]) => (count > 0 ? counted(count, noun) : []));
}

export function troubleOf({ error, reason }: ListedSession): string[] {
  return error === undefined ? [] : errorLines(reason ? `Parked (${reason})` : 'Error', error);
}

/** The version of an actor's role only names its type. */
export const playerText = ({ actor, version }: ListedRole): string =>
  actor ? `played by ${actor}` : version ? `version ${version}` : '';

export function nextText({ waiting, hasTurn }: ListedRole): string {
  const shown = waiting.slice(0, MOST_STEPS_SHOWN).map(stepText);
  if (waiting.length > shown.length) shown.push(`take one of ${counted(waiting.length - shown.length, 'other step')}`);
  return [hasTurn && 'waits to be asked', shown.length > 0 && `to ${shown.join(', or ')}`].filter(Boolean).join(', ');
}
