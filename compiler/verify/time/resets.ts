import { ensure } from '../../collections.js';
import type { Details } from '../../diagnostics.js';
import type { Message } from '../../resolve/global.js';
import { nearest } from '../../suggest.js';
import { timedEnds } from './contents.js';

/** Who resets which clock. It explains a fault of timing that comes from a slip in a clock's name or role. */
export class Resets {
  readonly #byRole = new Map<string, Map<string, Message>>();
  readonly #byClock = new Map<string, { role: string; message: Message }>();

  constructor(messages: readonly Message[]) {
    for (const { role, timing, message } of timedEnds(messages)) {
      for (const clock of timing.resets ?? []) {
        ensure(this.#byRole, role, () => new Map<string, Message>()).set(clock, message);
        ensure(this.#byClock, clock, () => ({ role, message }));
      }
    }
  }

  /** Puts a likely slip in the clocks that `role` reads at these messages before the `usual` advice. */
  advise(role: string, messages: readonly Message[], usual: Details): Details {
    const own = this.#byRole.get(role) ?? new Map<string, Message>();
    const ends = timedEnds(messages).filter((end) => end.role === role);
    for (const { clock } of ends.flatMap(({ timing }) => timing.allowed?.flat() ?? [])) {
      if (own.has(clock)) continue;
      const misspelt = nearest(clock, own.keys());
      const meant = misspelt ?? (this.#byClock.has(clock) ? clock : nearest(clock, this.#byClock.keys()));
      if (meant === undefined) continue;
      const reset = misspelt ? { role, message: own.get(meant)! } : this.#byClock.get(meant)!;
      const mend = misspelt
        ? `did you mean \`${meant}\`?`
        : `each role has its own clocks, so add \`[@${role}: reset(${clock})]\` to an earlier message.`;
      return {
        help: `${role} never resets ${clock}, so it counts from the start of the session; ${mend} Otherwise: ${usual.help}`,
        related: [{ message: `${reset.role} resets ${meant}`, span: reset.message.span }, ...(usual.related ?? [])],
      };
    }
    return usual;
  }
}
