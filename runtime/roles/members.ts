import type { Protocol } from '../../monitor/format/protocol.js';
import { UsageError } from '../core/errors.js';

export function membersOf({ name, roles }: Protocol, family: string): string[] {
  const members = roles.filter((role) => role.family?.name === family).map((role) => role.name);
  if (members.length === 0) throw new UsageError(`${name} has no role family ${family}.`);
  return members;
}
