import type { DurableReplica } from '../session/durable.js';
import type { Replica, Terms } from '../session/replica.js';
import type { Member } from './member.js';

/** Finds a process for each role that was not given, and then begins the session's log. */
export async function open(replica: Replica, details: unknown, child: boolean): Promise<void> {
  const { id, member, definition, terms, settings } = replica;
  terms.handle.attach(replica);
  if (replica.isOver) return;
  try {
    const cast = await Promise.all(
      definition.roles.map(async (role) => {
        const given = terms.behaviours.has(role.name);
        return [role.name, given ? member.id : await member.invitations.cast(replica, role, details)] as const;
      }),
    );
    if (replica.isOver) return;
    const { recovery, mailboxSize } = settings;
    const protocol = { protocol: definition.name, hash: terms.compiled.hash };
    replica.isOpened = true;
    replica.record([
      {
        type: 'open',
        id,
        ...protocol,
        started: Date.now(),
        owner: member.id,
        child,
        cast,
        details,
        recovery,
        mailboxSize,
      },
    ]);
  } catch (error) {
    replica.end('failed', error);
  }
}

/** Lets a starter that was fenced off learn how its session ends, and take its roles back if they are still vacant. */
export function resume(member: Member, terms: Terms): void {
  const replica = member.takePart(terms) as DurableReplica;
  replica.enterLate();
  replica.record([{ type: 'adopt', process: member.id }]);
  terms.handle.attach(replica);
}
