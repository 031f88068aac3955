import type { CompiledProtocol } from '../../monitor/format/protocol.js';
import { type Cast, createSystem, type SessionEvent, type SessionOptions } from '../../runtime/index.js';
import { VirtualClock } from '../../runtime/testing/index.js';

/** Starts a session on a virtual clock. Unless the options say otherwise, a crash is final. */
export function timedRun(protocol: CompiledProtocol, roles: Cast, options: SessionOptions = {}) {
  const clock = new VirtualClock();
  const session = createSystem({ clock, recovery: 'none' }).start(protocol, roles, options);
  const events: SessionEvent[] = [];
  session.observe((event) => events.push(event));
  return {
    clock,
    session,
    events,
    /** Runs the session to its end. */
    finish: () => clock.until(session.done),
    /** Such as `5 A send m` and `7 B too-late`, with times in seconds. */
    story: () =>
      events.flatMap((event) => {
        if (event.type === 'violation') return `${event.time} ${event.violation.role} ${event.violation.code}`;
        return 'label' in event && 'role' in event ? `${event.time} ${event.role} ${event.type} ${event.label}` : [];
      }),
  };
}
