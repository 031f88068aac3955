// Actors that spawn, pass and drop references at random, and an oracle that finds out by itself which are reachable.
import { defineActor, type Ref } from '../../../runtime/actors/index.js';
import type { System } from '../../../runtime/index.js';

interface KnotCalls {
  wander(seed: number, hops: number, gift?: Knot, path?: string[]): Promise<Knot | undefined>;
  links(): Promise<Knot[]>;
  clear(): Promise<void>;
}
type Knot = Ref<KnotCalls>;

/** Hears of every birth and end, and of every call that has met a collected actor. */
const Register = defineActor('Register', {
  state: { born: [] as string[], ended: [] as string[], alarms: [] as string[] },
  methods: { note: (self, list: 'born' | 'ended' | 'alarms', line: string) => void self.state[list].push(line) },
  queries: { lists: (self) => self.state },
});

/** A call that runs again has to do the same, so its chances come from its arguments. */
function diceOf(seed: number) {
  return (sides: number) => (
    (seed = (Math.imul(seed, 1103515245) + 12345) >>> 0),
    Math.floor((seed / 2 ** 32) * sides)
  );
}

export const Knot = defineActor('Knot', {
  state: (key) => ({ web: key.split(' ')[0]!, links: [] as Knot[] }),
  tables: { shelf: {} },
  methods: {
    join: (self, web: string) => void (self.state.web = web),
    async wander(self, seed: number, hops: number, gift?: Knot, path: string[] = []) {
      const [roll, { links, web }] = [diceOf(seed), self.state];
      const note = (list: 'born' | 'alarms', line: unknown) =>
        self.tell(self.ref(Register, web)).note(list, String(line));
      const take = () => (roll(2) ? links.splice(roll(links.length), 1)[0] : links[roll(links.length)]);
      const keep = (knot?: Knot) => knot && links.push(knot);

      if (gift && roll(4) === 0) await self.tables.shelf.put(`s${roll(2)}`, gift);
      else if (roll(3) > 0) keep(gift);
      if (roll(5) === 0) {
        const slot = `s${roll(2)}`;
        keep((await self.tables.shelf.get(slot)) as Knot | undefined);
        await self.tables.shelf.delete(slot);
      }
      if (links.length === 0 || roll(3) === 0) {
        const child = self.spawn(Knot);
        await child.join(web);
        note('born', child);
        if (roll(2)) self.tell(child).wander(roll(1e9), 0, self.me);
        keep(child);
      }
      const [target, args] = [take(), [roll(1e9), hops - 1, roll(4) ? take() : self.me] as const];
      const way =
        hops === 0 || !target ? -1 : [...path, self.key].some((key) => String(target).endsWith(key)) ? 0 : roll(4);
      if (way === 0) self.tell(target!).wander(...args);
      if (way === 1) return self.tailCall(target!).wander(...args, path);
      if (way === 2) self.remind(`later${roll(2)}`, { after: roll(20) }).pass(target, ...args);
      if (way === 3)
        keep(
          await target!
            .wander(...args, [...path, self.key])
            .catch((error) => void (error.code === 'deadlock' || note('alarms', error))),
        );
      return take();
    },
    async clear(self) {
      self.state.links = [];
      for (const { key } of await self.tables.shelf.range()) await self.tables.shelf.delete(key);
    },
    pass: (self, target: Knot, ...args: [number, number, Knot]) => self.tell(target).wander(...args),
  },
  queries: { links: async (self) => [...self.state.links, ...(await self.tables.shelf.range()).map(({ row }) => row)] },
  collected(self) {
    // One that has not joined was spawned by a run that was given up.
    if (self.state.web !== self.key) self.tell(self.ref(Register, self.state.web)).note('ended', String(self.me));
  },
});

export const WEB = [Knot, Register];

export const HANDOVER = `global protocol Handover(role Giver, role Taker) {
  gift(Knot) from Giver to Taker; thanks() from Taker to Giver; }`;

/** The outside of one web. `others` are further things to do to an actor that it holds, such as to move it. */
export class Web {
  readonly #held: Knot[] = [];

  constructor(
    readonly system: System,
    readonly name: string,
    readonly random: () => number,
    readonly others: ((knot: Knot, root: Knot) => Promise<unknown>)[] = [],
  ) {}

  #below(count: number) {
    return Math.floor(this.random() * count);
  }

  get roots() {
    return [0, 1].map((index) => this.system.ref(Knot, `${this.name} ${index}`) as Knot);
  }

  async step() {
    const { system } = this;
    const take = () => this.#held.splice(this.#below(this.#held.length + 1), 1)[0];
    const [root, own, gift] = [this.roots[this.#below(2)]!, take(), this.#below(2) ? take() : undefined];
    const [knot, args] = [own ?? root, [this.#below(1e9), this.#below(4), gift] as const];
    const deeds = [
      () => knot.wander(...args),
      () => knot.wander(...args),
      () => system.tell(knot).wander(...args),
      () => system.transaction((tx) => tx.ref(knot).wander(...args), { timeout: 120_000 }),
    ];
    const choice = this.#below(deeds.length + this.others.length);
    const work = deeds[choice]?.() ?? this.others[choice - deeds.length]!(knot, root).then(() => undefined);
    // A call holds what it was given. A function holds nothing before it runs.
    const letGo = () => [own, gift].forEach((reference) => reference && system.release(reference));
    if (choice < 3) letGo();
    const found = await work.catch((error) =>
      ['deadlock', 'transaction-lost'].includes(error.code) ? undefined : Promise.reject(error),
    );
    letGo();
    if (found) this.#held.push(found);
  }

  clear() {
    return Promise.all(this.roots.map((root) => root.clear()));
  }

  /** Once nothing runs any more. It lets go of what the outside holds, unless that is `kept`. */
  async reachable(kept = Infinity) {
    const { system } = this;
    for (const knot of this.#held.splice(kept)) system.release(knot);
    const found = new Map([...this.roots, ...this.#held].map((knot) => [String(knot), knot]));
    const borrowed: Knot[] = [];
    for (const knot of found.values()) {
      for (const link of await knot.links()) {
        borrowed.push(link);
        if (!found.has(String(link))) found.set(String(link), link);
      }
    }
    for (const link of borrowed) system.release(link);
    return new Set(found.keys());
  }

  /** `wrong` stays so for ever, while `pending` are garbage that has not been told yet. */
  async audit(reachable: Set<string>) {
    const { born, ended, alarms } = await this.system.ref(Register, this.name).lists();
    const wrong = [
      ...alarms,
      ...ended.filter((id) => reachable.has(id)).map((id) => `${id} was collected, and is reachable`),
      ...ended.filter((id, at) => ended.indexOf(id) !== at).map((id) => `${id} was told twice`),
    ];
    return { wrong, pending: born.filter((id) => !reachable.has(id) && !ended.includes(id)), ended: ended.length };
  }
}
