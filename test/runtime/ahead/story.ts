// Sessions and outside callers that write to shared actors, with values that differ in every run of their code. All keep
// what they were answered, so the end alone shows whether anything of an undone run is left, or was seen outside.
import { defineActor } from '../../../runtime/actors/index.js';
import type { Endpoint, System } from '../../../runtime/index.js';
import { protocolOf } from '../../support/compile.js';

const CELLS = 4;
const ROLES = ['A', 'B', 'C'];
const LAPS = 2;

export const Ring = protocolOf(`
  global protocol Ring(role A, role B, role C) {
    ${'token(string) from A to B; token(string) from B to C; token(string) from C to A;'.repeat(LAPS)}
  }`);

/** What a cell has shown of its list. */
type Sight = [cell: number, tags: string[]];

/** A cell calls only those after it, or back along its chain, so no two wait for each other. */
export const Cell = defineActor('Cell', {
  state: [] as string[],
  tables: { tags: {} },
  methods: {
    add: (self, tag: string): Sight[] => (self.state.push(tag), [[+self.key, self.state]]),
    async keep(self, tag: string): Promise<Sight[]> {
      await self.tables.tags.put(tag, self.state.push(tag));
      return [[+self.key, self.state]];
    },
    async relay(self, tag: string, to: number): Promise<Sight[]> {
      self.state.push(tag);
      const next = self.ref(Cell, String(to));
      return [...(await next.add(tag)), ...(await next.look()), [+self.key, self.state]];
    },
    bounce: (self, tag: string, to: number): Promise<Sight[]> => self.ref(Cell, String(to)).back(tag, self.me),
    back: (self, tag: string, origin): Promise<Sight[]> => (self.state.push(tag), origin.add(tag)),
    post(self, tag: string, to: number): Sight[] {
      self.tell(self.ref(Cell, String(to))).add(tag);
      return (self.state.push(tag), [[+self.key, self.state]]);
    },
    pass: (self, tag: string, to: number) => (self.state.push(tag), self.tailCall(self.ref(Cell, String(to))).add(tag)),
  },
  queries: {
    look: (self): Sight[] => [[+self.key, self.state]],
    rows: (self) => self.tables.tags.range(),
  },
});

const METHODS = ['add', 'keep', 'relay', 'bounce', 'post', 'pass', 'look', 'tell'] as const;

interface Deed {
  readonly method: (typeof METHODS)[number];
  readonly tag: string;
  readonly cell: number;
  readonly to: number;
}

/** What one run of a role, or the outside, has done and seen. */
export interface Memory {
  readonly deeds: Deed[];
  readonly sights: Sight[];
  readonly sent: string[];
  readonly taken: string[];
  /** By the key of its effect. */
  readonly shown: [key: string, value: string][];
}

const newMemory = (): Memory => ({ deeds: [], sights: [], sent: [], taken: [], shown: [] });

export interface Chances {
  /** That a role calls an actor at a step, and that it runs an effect. */
  readonly call: number;
  readonly effect: number;
}

export class Story {
  readonly outside = newMemory();
  #tags = 0;

  constructor(
    readonly random: () => number,
    readonly chances: Chances,
  ) {}

  #below = (limit: number) => Math.floor(this.random() * limit);

  #deed(): Deed {
    const cell = this.#below(CELLS - 1);
    const to = cell + 1 + this.#below(CELLS - 1 - cell);
    return { method: METHODS[this.#below(METHODS.length)]!, tag: `t${++this.#tags}`, cell, to };
  }

  async #do(caller: Pick<System, 'ref' | 'tell'>, deed: Deed, { deeds, sights }: Memory) {
    const { method, tag, cell, to } = deed;
    const target = caller.ref(Cell, String(cell));
    if (method === 'tell') await caller.tell(target).add(tag);
    else sights.push(...(await target[method](tag, to)));
    deeds.push(deed);
  }

  callFromOutside(system: System) {
    return this.#do(system, this.#deed(), this.outside);
  }

  get effects() {
    return { draw: { repeatable: true }, show: { final: true } };
  }

  get roles() {
    return Object.fromEntries(ROLES.map((role, index) => [role, (me: Endpoint) => this.#play(me, index)]));
  }

  async #play(me: Endpoint, index: number) {
    const { random, chances } = this;
    const memory = newMemory();
    const receive = async () => memory.taken.push((await me.receive()).payload[0] as string);
    const draw = () => ({
      deeds: [this.#deed(), this.#deed()].filter(() => random() < chances.call),
      shows: random() < chances.effect,
      token: `v${++this.#tags}`,
    });
    for (let lap = 0; lap < LAPS; lap++) {
      if (index > 0) await receive();
      const { deeds, shows, token } = await me.effect('draw', draw);
      for (const deed of deeds) await this.#do(me, deed, memory);
      const value = JSON.stringify([memory.taken, memory.sights, token]);
      if (shows)
        memory.shown.push([await me.effect('show', ({ key }) => (this.outside.shown.push([key, value]), key)), value]);
      await me.send(ROLES[(index + 1) % ROLES.length]!, 'token', (memory.sent[lap] = token));
      if (index === 0) await receive();
    }
    return memory;
  }

  /** `results` are those of all sessions. Gives what is amiss. */
  async audit(system: System, results: readonly Record<string, Memory>[]) {
    const roles = results.flatMap((result) => Object.values(result));
    const [memories, problems] = [[...roles, this.outside], [] as string[]];
    const check = (what: string, actual: unknown, expected: unknown) => {
      const [is, should] = [JSON.stringify(actual), JSON.stringify(expected)];
      if (is !== should) problems.push(`${what} is ${is}, and should be ${should}`);
    };
    const deeds = memories.flatMap(({ deeds }) => deeds);
    const finals: string[][] = [];
    // In this order, a cell has had the tells of those before it.
    for (let cell = 0; cell < CELLS; cell++) {
      const [[, tags]] = await system.ref(Cell, String(cell)).look();
      finals.push(tags);
      check(`The cell ${cell}`, tags.toSorted(), tagsFor(cell, deeds).sort());
      const kept = deeds.filter((deed) => deed.method === 'keep' && deed.cell === cell).map(({ tag }) => tag);
      const rows = kept.sort().map((tag) => ({ key: tag, row: tags.indexOf(tag) + 1 }));
      check(`The table of ${cell}`, await system.ref(Cell, String(cell)).rows(), rows);
    }
    for (const [cell, tags] of memories.flatMap(({ sights }) => sights))
      check(`An answer of ${cell}`, tags, finals[cell]!.slice(0, tags.length));
    for (const result of results)
      for (const [index, role] of ROLES.entries())
        check(`What ${role} has sent`, result[role]!.sent, result[ROLES[(index + 1) % ROLES.length]!]!.taken);
    const unique = (shown: Memory['shown']) => [...new Set(shown.map(String))].sort();
    check('What the outside was shown', unique(this.outside.shown), unique(roles.flatMap(({ shown }) => shown)));
    return problems;
  }
}

function tagsFor(cell: number, deeds: readonly Deed[]) {
  const reachesTwo = ['relay', 'bounce', 'post', 'pass'];
  const reaches = (deed: Deed) => deed.cell === cell || (deed.to === cell && reachesTwo.includes(deed.method));
  return deeds.filter((deed) => deed.method !== 'look' && reaches(deed)).map(({ tag }) => tag);
}
