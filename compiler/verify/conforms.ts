import type { Role, State, Transition } from '../../monitor/format/machine.js';
import { transitionsOf } from '../../monitor/link.js';
import { reachable } from '../collections.js';
import type { Diagnostics } from '../diagnostics.js';
import type { LocalProtocol } from '../resolve/global.js';
import { abridged, actionText, blockOptionText, labelText, listed } from './words.js';

/** Where the two machines stand after the same steps: the region and the state of each. */
interface Pair {
  readonly places: readonly [found: Place, expected: Place];
  readonly last?: { readonly pair: Pair; readonly text: string; readonly transition?: Transition };
}

type Place = readonly [region: number, state: number];

interface Option {
  /** Options of the two machines correspond when their texts are the same. */
  readonly text: string;
  readonly to?: Place;
  readonly transition?: Transition;
}

export interface Difference {
  readonly message: string;
  readonly run: readonly string[];
  /** The step of the first machine that is nearest to it. */
  readonly near?: Transition;
}

/** Reports a shortest run after which a hand-written local protocol and the projection differ. */
export function checkLocal(local: LocalProtocol, role: Role, expected: Role, diagnostics: Diagnostics): void {
  const difference = firstDifference(role, expected);
  if (!difference) return;
  const { span } = local.messages[(difference.near?.interactions[0] ?? 0) - 1] ?? local;
  diagnostics.error('local-mismatch', span, `${role.name} does not follow ${local.projects}: ${difference.message}`, {
    help: `compare it with the output of \`scribble-ts project --role ${role.name}\``,
    run: abridged([...difference.run, difference.message]),
  });
}

/** Undefined if the machines allow the same steps with the same meanings. Lanes and recovery hints do not count. */
export function firstDifference(found: Role, expected: Role): Difference | undefined {
  const start: Place = [0, 0];
  const pairs = new Map<string, Pair>([['0,0,0,0', { places: [start, start] }]]);
  for (const pair of pairs.values()) {
    const mine = optionsAt(found, pair.places[0]);
    const theirs = optionsAt(expected, pair.places[1]);
    const differ = (message: string, near: Transition | undefined): Difference => {
      const steps = [...reachable([pair], ({ last }) => (last ? [last.pair] : []))].flatMap(({ last }) => last ?? []);
      return {
        message,
        near: near ?? steps.find((step) => step.transition)?.transition,
        run: steps.map(({ text }) => text).reverse(),
      };
    };

    const extra = [...mine.values()].find(({ text }) => !theirs.has(text));
    if (extra)
      return differ(
        `it may ${extra.text}, where the global protocol has it ${listed(theirs.keys(), 'or')}`,
        extra.transition,
      );
    const missing = [...theirs.keys()].find((text) => !mine.has(text));
    if (missing) return differ(`it must also be ready to ${missing}`, [...mine.values()][0]?.transition);

    for (const { text, to, transition } of mine.values()) {
      const other = theirs.get(text)!;
      const aspect =
        transition &&
        ASPECTS.find(([, of]) => JSON.stringify(of(transition)) !== JSON.stringify(of(other.transition!)));
      if (aspect) return differ(`${labelText(transition.label)} has ${aspect[0]} in the global protocol`, transition);
      const key = [to, other.to].join();
      if (to && !pairs.has(key)) pairs.set(key, { places: [to, other.to!], last: { pair, text, transition } });
    }
  }
  return undefined;
}

const ASPECTS: readonly (readonly [string, (transition: Transition) => unknown])[] = [
  ['another payload', ({ payload }) => payload?.map(({ type }) => type)],
  ['another assertion', ({ assertion }) => assertion],
  ['another time constraint', ({ timing }) => timing],
  ['another reliability', ({ unreliable, weak, fallback }) => [unreliable, weak, fallback]],
  ['another part in a race', ({ opening }) => opening],
];

function optionsAt({ regions }: Role, [region, index]: Place): Map<string, Option> {
  const step = (transition: Transition, text: string): Option => ({ text, transition, to: [region, transition.to] });
  const leave = (next: number): Option => ({ text: 'go on after the block', to: [region, next] });

  /** Branches may come in any order. No two share a step, so the least of its first steps names a branch. */
  const openings = (branch: number): string[] => {
    const state = regions[branch]!.states[0]!;
    if (state.kind === 'parallel') return state.branches.flatMap(openings);
    const blocks = state.kind === 'action' ? (state.blocks ?? []) : [];
    if (blocks.length > 0) return blocks.map((block) => blockOptionText(regions, regions[branch]!, block));
    return transitionsOf(state).map(({ action, peer, label }) =>
      actionText({ action, peer: peer || 'the others', label }),
    );
  };

  const optionsOf = (state: State): Option[] => {
    switch (state.kind) {
      case 'end':
        return [{ text: 'stop' }];
      case 'idle':
        return [{ text: 'wait until the block is cut short' }];
      case 'action':
        return [
          ...state.transitions.map((transition) => step(transition, actionText(transition))),
          ...(state.blocks ?? []).map((block): Option => ({
            text: blockOptionText(regions, regions[region]!, block),
            to: [region, block],
          })),
        ];
      case 'parallel': {
        const seen = new Map<string, number>();
        const branches = state.branches.map((branch): Option => {
          const first = openings(branch).sort()[0] ?? 'wait';
          const count = seen.set(first, (seen.get(first) ?? 0) + 1).get(first)!;
          return {
            text: `${first} in ${count > 1 ? `parallel branch ${count} of that kind` : 'a parallel branch'}`,
            to: [branch, 0],
          };
        });
        return [...branches, leave(state.next)];
      }
      case 'scope':
        return [
          { text: `enter ${state.escape ? 'a `loop`' : 'an `interruptible` block'}`, to: [state.body, 0] },
          ...state.throws.map((transition) => step(transition, `throw ${labelText(transition.label)}`)),
          ...state.catches.map((transition) =>
            step(transition, `catch ${labelText(transition.label)} from ${transition.peer}`),
          ),
          leave(state.next),
        ];
      case 'try':
        return [
          { text: 'enter a `try`', to: [state.body, 0] },
          ...state.handlers.map(({ crashed, region: handler }): Option => ({
            text: `handle (${crashed.toSorted().join(', ')})`,
            to: [handler, 0],
          })),
          leave(state.next),
        ];
    }
  };
  return new Map(optionsOf(regions[region]!.states[index]!).map((option) => [option.text, option]));
}
