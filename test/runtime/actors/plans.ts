// Random trees of calls among a few actors, and what they must leave behind.
import fc from 'fast-check';
import { expect } from 'vitest';
import { defineActor } from '../../../runtime/actors/index.js';

export const KEYS = ['a', 'b', 'c', 'd'];

interface Shape {
  key: string;
  /** One group after another, and the calls of a group at once. */
  groups: Shape[][];
  tells: Shape[];
  ending: 'return' | 'throw' | Shape;
}

export interface Plan extends Shape {
  id: number;
  groups: Plan[][];
  tells: Plan[];
  ending: 'return' | 'throw' | Plan;
}

function shapes(depth: number): fc.Arbitrary<Shape> {
  const ends = fc.constantFrom('return' as const, 'return' as const, 'throw' as const);
  const key = fc.constantFrom(...KEYS);
  if (depth === 0) return fc.record({ key, groups: fc.constant([]), tells: fc.constant([]), ending: ends });
  const inner = shapes(depth - 1);
  return fc.record({
    key,
    groups: fc.array(fc.array(inner, { minLength: 1, maxLength: 2 }), { maxLength: 2 }),
    tells: fc.array(inner, { maxLength: 1 }),
    ending: fc.oneof(ends, ends, inner),
  });
}

export const plans = fc.array(shapes(3), { minLength: 1, maxLength: 3 }).map((roots) => {
  let count = 0;
  const numbered = ({ key, groups, tells, ending }: Shape): Plan => ({
    id: count++,
    key,
    groups: groups.map((group) => group.map(numbered)),
    tells: tells.map(numbered),
    ending: typeof ending === 'string' ? ending : numbered(ending),
  });
  return roots.map(numbered);
});

/** What the outside has seen. */
export class World {
  /** By plan, the keys with which its effect has run. */
  readonly keys = new Map<number, Set<string>>();
  /** By key, the result of each run of an effect. */
  readonly results = new Map<string, number[]>();
  deadlocks = 0;

  /** Each plan notes its beginning, the result of its effect and its end in the state of its actor. */
  readonly Worker = defineActor('Worker', {
    state: { marks: [] as string[] },
    methods: {
      run: async (self, { id, groups, tells, ending }: Plan) => {
        const { marks } = self.state;
        const to = ({ key }: Plan) => self.ref(this.Worker, key);
        const drawn = await self.effect('draw', ({ key }) => this.#draw(id, key));
        marks.push(`${id} begins with ${drawn}`);
        for (const plan of tells) self.tell(to(plan)).run(plan);
        for (const group of groups) await Promise.all(group.map((plan) => to(plan).run(plan).catch(this.#note)));
        marks.push(`${id} ends`);
        if (ending === 'throw') throw new Error('planned');
        return ending === 'return' ? id : self.tailCall(to(ending)).run(ending);
      },
    },
    queries: { marks: (self) => self.state.marks },
  });

  #draw(id: number, key: string) {
    this.keys.set(id, (this.keys.get(id) ?? new Set()).add(key));
    const results = this.results.get(key) ?? [];
    this.results.set(key, results);
    results.push(results.length + 1);
    return results.length;
  }

  readonly #note = (error) => {
    if (error.code === 'deadlock') this.deadlocks++;
    else if (error.message !== 'planned') throw error;
  };

  /** The plans that must have left their marks. One that has never run was refused, which only a deadlock excuses. */
  expected(roots: readonly Plan[]) {
    const marks = new Map<number, { key: string; within: number[] }>();
    let refused = 0;
    const visit = ({ id, key, groups, tells, ending }: Plan, within: number[]) => {
      if (!this.keys.has(id)) return void refused++;
      for (const plan of groups.flat()) visit(plan, [...within, id]);
      if (ending === 'throw') return;
      marks.set(id, { key, within });
      for (const plan of tells) visit(plan, []);
      if (ending !== 'return') visit(ending, within);
    };
    for (const root of roots) visit(root, []);
    return { marks, refused };
  }

  check(roots: readonly Plan[], marksByKey: readonly string[][]) {
    const { marks, refused } = this.expected(roots);
    expect(refused).toBeLessThanOrEqual(this.deadlocks);
    expect([...this.keys.values()].filter(({ size }) => size !== 1)).toEqual([]);
    expect(this.results.size).toBe(this.keys.size);
    for (const [index, key] of KEYS.entries()) {
      const [open, ended] = [[] as number[], [] as number[]];
      for (const mark of marksByKey[index]) {
        const [id, drawn] = mark.match(/\d+/g)!.map(Number);
        if (drawn === undefined) {
          expect(open.pop()).toBe(id);
          ended.push(id);
          continue;
        }
        // Only a call of the same chain may come between the beginning and the end of another.
        expect(marks.get(id)?.within).toEqual(expect.arrayContaining(open));
        expect(this.results.get([...this.keys.get(id)!][0])).toContain(drawn);
        open.push(id);
      }
      const ids = [...marks].flatMap(([id, mark]) => (mark.key === key ? id : []));
      expect([open, ended.sort()]).toEqual([[], ids.sort()]);
    }
  }
}

export const answerTo = ({ id, ending }: Plan): number | 'planned' =>
  ending === 'return' ? id : ending === 'throw' ? 'planned' : answerTo(ending);
