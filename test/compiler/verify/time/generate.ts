import type { Block, GlobalProtocol, Message, Statement } from '../../../../compiler/resolve/global.js';
import type { ClockRange, Timing } from '../../../../monitor/format/timing.js';

export const SECOND = 1_000_000;

export type Shape = 'sequence' | 'choice' | 'loop' | 'par' | 'interrupt';

/** A small timed protocol. Message `n` has the label `mn` and stands on line `n`. */
export function generate(shape: Shape, below: (limit: number) => number): GlobalProtocol {
  const roles = ['A', 'B', 'C'].slice(0, 2 + below(2));
  const messages: Message[] = [];
  const spanAt = (line: number) => ({ file: 'random.scr', line, column: 1, endLine: line, endColumn: 2 });
  const span = spanAt(0);
  const oneOf = <T>(items: T[]) => items[below(items.length)]!;
  const other = (role: string) => oneOf(roles.filter((name) => name !== role));

  function range(clock: string): ClockRange {
    const bound = (seconds: number) => ({
      microseconds: seconds * SECOND,
      ...(below(4) === 0 && { strict: true as const }),
    });
    const low = below(3);
    const exactly = { microseconds: low * SECOND };
    return oneOf([
      { clock, min: exactly, max: exactly },
      { clock, min: bound(low), max: bound(low + 1) },
      { clock, max: bound(low + 1) },
      { clock, max: bound(low + 1) },
      { clock, min: bound(low) },
    ]);
  }

  function timing(clocks: string[]): Timing {
    const alternative = () => (clocks.length > 1 && below(5) === 0 ? clocks.map(range) : [range(oneOf(clocks))]);
    const allowed = below(8) === 0 ? undefined : Array.from({ length: below(6) === 0 ? 2 : 1 }, alternative);
    return { allowed, resets: clocks.filter(() => below(2) === 0) };
  }

  function message(from = oneOf(roles), to = other(from), clocks?: string[]): Message {
    const id = messages.length + 1;
    const of = (role: string) => timing(clocks ?? (role === 'A' ? ['x', 'y'] : ['x']));
    messages.push({
      kind: 'message',
      span: spanAt(id),
      id,
      from,
      to,
      label: `m${id}`,
      senderTiming: of(from),
      receiverTiming: of(to),
    });
    return messages.at(-1)!;
  }

  const some = (least: number, most: number, clocks?: string[]) =>
    Array.from({ length: least + below(most - least + 1) }, () => message(undefined, undefined, clocks));

  function choice(...tails: Block[]): Statement {
    const at = oneOf(roles);
    // Every role that acts in a branch is told of it.
    const told = other(at);
    const next = below(2) === 0 ? [oneOf([at, told])].map((from) => [from, other(from)]) : [];
    const branches = tails.map((tail) => [...[[at, told], ...next].map(([from, to]) => message(from, to)), ...tail]);
    return { kind: 'choice', span: { ...spanAt(branches[0]![0]!.span.line), column: 2 }, at, branches };
  }

  function loop(): Statement {
    const again = { kind: 'continue', span, target: 1 } as const;
    const body = below(2) === 0 ? [...some(1, 2), again] : [...some(0, 1), choice([again], [])];
    return { kind: 'rec', span, id: 1, name: 'L', body };
  }

  const middles: Record<Shape, () => Statement[]> = {
    sequence: () => some(2, 4),
    choice: () => [choice([], []), ...(below(3) === 0 ? [choice([], [])] : []), ...some(1, 1)],
    loop: () => [loop()],
    par: () => {
      const branches = ['x', 'y'].map((clock, index) => ({ lane: index + 1, body: some(1, 2, [clock]) }));
      return [{ kind: 'par', span, branches }, ...some(1, 1)];
    },
    interrupt: () => {
      const body = below(2) === 0 ? some(1, 3) : [loop()];
      const interrupts = [{ span, by: oneOf(roles), label: 'stop', messages: [] }];
      return [{ kind: 'scope', span, lane: 1, body, roles, interrupts }, ...some(1, 1)];
    },
  };
  const body = [...some(0, 1), ...middles[shape]()];
  return {
    name: 'Random',
    span,
    explicit: false,
    roles: roles.map((name) => ({ name, span })),
    types: [],
    body,
    messages,
  };
}
