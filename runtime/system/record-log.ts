import { isBytes } from '../../monitor/realms.js';
import { UsageError } from '../core/errors.js';
import type { Observer, Placed, SessionEvent } from '../core/events.js';
import { base64Of } from '../core/platform.js';
import { RoleEndpoint } from '../roles/endpoint.js';

interface Line extends Partial<Placed> {
  readonly text: string;
}

/**
 * An observer that writes the JSON Lines which `scribble-ts trace` reads. A line is held back while a recovery could
 * still undo its event, so the log holds only what counts.
 */
export function recordLog(output: { write(line: string): unknown }): Observer {
  if (typeof output?.write !== 'function')
    throw new UsageError('`recordLog` takes a stream, such as createWriteStream(path).');
  const held = new Map<string, Line[]>();
  return (event) => {
    const { session } = event;
    const text = lineFor(event);
    const lines = held.get(session);
    if (text && lines)
      lines.push('position' in event ? { text, role: event.role, position: event.position } : { text });
    else if (text) output.write(text);

    const flush = (count: number): void => lines?.splice(0, count).forEach((line) => output.write(line.text));
    const isFrom = (positions: ReadonlyMap<string, number>, { role = '', position = 0 }: Line): boolean =>
      position >= (positions.get(role) ?? Infinity);
    if (event.type === 'start' && event.undoable) {
      held.set(session, []);
    } else if (event.type === 'recovery' && lines) {
      const cuts = new Map(event.resets.map(({ role, position }) => [role, position]));
      held.set(
        session,
        lines.filter((line) => !isFrom(cuts, line)),
      );
    } else if (event.type === 'stable' && lines) {
      const firstUnstable = lines.findIndex((line) => isFrom(event.positions, line));
      flush(firstUnstable < 0 ? lines.length : firstUnstable);
    } else if (event.type === 'end' || event.type === 'unload') {
      flush(Infinity);
      held.delete(session);
    }
  };
}

function lineFor(event: SessionEvent): string | undefined {
  const fields = fieldsOf(event);
  return fields && `${JSON.stringify({ session: event.session, time: event.time, ...fields }, encode)}\n`;
}

function fieldsOf(event: SessionEvent): object | undefined {
  switch (event.type) {
    case 'start':
      return { action: 'start', protocol: event.protocol };
    case 'send':
    case 'receive':
      return { action: event.type, from: event.from, to: event.to, label: event.label, payload: event.payload };
    case 'skip':
      return { action: 'skip', from: event.from, to: event.to, label: event.label };
    case 'lost':
      return { action: 'crash', from: event.role };
    case 'switch':
      return { action: 'switch', to: event.role, crashed: event.crashed };
    case 'timeout':
    case 'leave':
      return { action: event.type, to: event.role };
    default:
      return undefined;
  }
}

function encode(this: Record<string, unknown>, key: string, value: unknown): unknown {
  // `value` has been through `toJSON`, which a Buffer has.
  const original = this[key];
  if (isBytes(original)) return { $bytes: base64Of(original) };
  if (original instanceof RoleEndpoint)
    return { $endpoint: `${original.runner.machine.protocol.name}@${original.role}` };
  return typeof value === 'bigint' ? String(value) : value;
}
