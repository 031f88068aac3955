import { LIMITS } from '../limits.js';
import { ROUNDING } from './encode/arithmetic.js';
import { Query, type Types } from './encode/query.js';
import type { Doubts } from './encode/sender.js';
import { and, apply, equal, not, numeral, within, type Term } from './encode/smt.js';
import { valueOf } from './encode/values.js';
import { relevantSteps, stepsIn, type Obligation, type Offer, type Step } from './history.js';
import { termsOf, valuesIn } from './models.js';
import { NO_VALUE, passes, replay, type Run, type Values } from './replay.js';
import type { Answer, Model, Solver } from './solver.js';

export type Verdict =
  | { readonly kind: 'proved' }
  | { readonly kind: 'refuted'; readonly run: Run }
  | { readonly kind: 'unknown'; readonly reasons: readonly string[]; readonly timedOut: boolean };

const OUT_OF_RANGE = `it involves numbers beyond ±${LIMITS.proofMagnitude.toExponential().replace('+', '')}`;

/** Values are tried in this order, since small whole ones are the easiest to read and are never rounded. */
const PLAIN_VALUES = [
  { bound: 100, steps: 1 },
  { bound: LIMITS.proofMagnitude, steps: 1 },
  { bound: 2 ** 32, steps: 4 },
];
const SAMPLE_BOUNDS = [0, 1, 1, 1, 1, 2, 2, 10, 10, 100];

/** Decides one message or choice, within one limit on time. */
export class Judge {
  readonly #reasons = new Set<string>();
  #timedOut = false;
  #timeLeft: number;

  constructor(
    private readonly solver: Solver,
    private readonly types: Types,
    milliseconds: number,
  ) {
    this.#timeLeft = milliseconds;
  }

  /** `covering` stands for all runs, and `real` gives some that can truly happen. */
  async decide(covering: readonly Obligation[], real: () => readonly Obligation[]): Promise<Verdict> {
    let isProved = true;
    for (const obligation of covering) isProved &&= await this.#prove(obligation);
    if (isProved) return { kind: 'proved' };
    for (const obligation of real()) {
      const run = this.#timeLeft > 0 && (await this.#refute(obligation));
      if (run) return { kind: 'refuted', run };
    }
    // Rounding is noted for almost every query with a fraction, so it explains little beside another reason.
    if (this.#reasons.size > 1) this.#reasons.delete(ROUNDING);
    return { kind: 'unknown', reasons: [...this.#reasons], timedOut: this.#timedOut || this.#timeLeft <= 0 };
  }

  async #prove(obligation: Obligation): Promise<boolean> {
    // A payload that the monitor accepts is the simplest proof, where no earlier value matters.
    for (const offer of obligation.offers.filter(({ reads }) => reads.size === 0))
      if ((await this.#isOpen(offer, new Map())) === true) return true;
    const relevant = relevantSteps(obligation);
    if (await this.#proveFrom(obligation, relevant, true)) return true;
    // The other steps matter only if they rule out a path.
    const all = stepsIn(obligation.past);
    if (!all.some((step) => step.assertion && !relevant.has(step))) return false;
    return this.#proveFrom(obligation, new Set(all), false);
  }

  async #proveFrom(obligation: Obligation, steps: ReadonlySet<Step>, explains: boolean): Promise<boolean> {
    const { query, happened, stuck } = this.#pose(obligation, steps, 'against');
    const inRange = and(...query.numbers.map(({ term }) => within(term, LIMITS.proofMagnitude)));
    // Half of the time is kept for the search for a run.
    const isUnsat = async (goal: Term): Promise<boolean> => (await this.#ask(query, goal, [], 1 / 2)).kind === 'unsat';
    if (!(await isUnsat(and(happened, inRange, stuck)))) {
      if (explains) for (const doubt of query.script.doubts) this.#reasons.add(doubt);
      if (query.exceedsRange) this.#reasons.add(OUT_OF_RANGE);
      return false;
    }
    if (query.numbers.length === 0) return true;
    // The range must not be all that the proof rests on, as it is when every run leaves it.
    const isCovered =
      !query.exceedsRange &&
      ((await this.#ask(query, and(happened, inRange))).kind === 'sat' || (await isUnsat(happened)));
    if (!isCovered && !this.#timedOut) this.#reasons.add(OUT_OF_RANGE);
    return isCovered;
  }

  async #refute(obligation: Obligation): Promise<Run | undefined> {
    const { query, happened, stuck } = this.#pose(obligation, new Set(stepsIn(obligation.past)), 'for');
    const relevant = relevantSteps(obligation);
    const terms = [...payloadTerms(query), ...query.junctions.values()];
    const plain = (bound: number, steps?: number): Term[] =>
      query.numbers.map(({ term, sort }) =>
        and(within(term, bound), sort === 'Real' && steps ? apply('is_int', apply('*', numeral(steps), term)) : 'true'),
      );
    const find = (...goals: Term[]): Promise<Answer> => this.#ask(query, and(happened, ...goals), terms, 1 / 2);
    const seen: Term[] = [];
    const confirm = async (answer: Answer): Promise<Run | undefined> => {
      if (answer.kind !== 'sat') return undefined;
      if (query.numbers.length > 0) seen.push(not(sameNumbers(query, answer.model)));
      const run = replay(obligation, relevant, query, answer.model, this.types);
      return run && (await this.#isStuck(run)) ? run : undefined;
    };

    const any = await find(stuck, ...plain(LIMITS.proofMagnitude));
    if (any.kind === 'unsat') return undefined;
    // Where the solver cannot search, small values are tried one by one.
    const searches =
      any.kind === 'sat'
        ? PLAIN_VALUES.map(({ bound, steps }) => [stuck, ...plain(bound, steps)])
        : SAMPLE_BOUNDS.map((bound) => plain(bound, 1));
    for (const goals of searches) {
      const run = await confirm(await find(...goals, ...seen));
      if (run) return run;
    }
    return confirm(any);
  }

  async #isStuck({ earlier }: Run): Promise<boolean> {
    for (const [offer, values] of earlier) if ((await this.#isOpen(offer, values)) !== false) return false;
    return true;
  }

  /** Whether some payload meets the assertion, given these earlier values. Here every doubt favours the sender. */
  async #isOpen(offer: Offer, earlier: Values): Promise<boolean | undefined> {
    const query = new Query(this.types, [offer], Number.MAX_VALUE);
    const goal = query.sent(
      offer,
      new Map([...earlier].map(([name, value]) => [name, value === NO_VALUE ? [] : valueOf(value, query.script)])),
    );
    const answer = await this.#ask(query, goal, payloadTerms(query), 1 / 2);
    if (answer.kind !== 'sat') return answer.kind === 'unsat' ? false : undefined;
    const build = valuesIn(answer.model, query.script.strings);
    const values = new Map([...query.payloads.get(offer)!.values].map(([name, value]) => [name, build(value)]));
    return passes(offer, values, earlier, this.types) || undefined;
  }

  #pose(
    { past, offers }: Obligation,
    steps: ReadonlySet<Step>,
    doubts: Doubts,
  ): { query: Query; happened: Term; stuck: Term } {
    const query = new Query(this.types, [...steps, ...offers]);
    const happened = steps.size > 0 ? query.happened(past, steps) : 'true';
    return { query, happened, stuck: and(...offers.map((offer) => query.closed(offer, doubts))) };
  }

  async #ask(query: Query, goal: Term, terms: readonly Term[] = [], share = 1): Promise<Answer> {
    const script = query.script.text(goal);
    if (script.length > LIMITS.proofQuery) {
      this.#reasons.add(`its query exceeds the limit of ${LIMITS.proofQuery.toLocaleString('en-US')} characters`);
      return { kind: 'unknown', timedOut: false };
    }
    await this.solver.start();
    const started = performance.now();
    const answer = await this.solver.check(script, terms, this.#timeLeft * share);
    this.#timeLeft -= performance.now() - started;
    if (answer.kind === 'unknown' && answer.timedOut) this.#timedOut = true;
    else if (answer.kind === 'unknown') this.#reasons.add('the solver cannot decide this arithmetic');
    return answer;
  }
}

const payloadTerms = ({ payloads }: Query): Term[] =>
  [...payloads.values()].flatMap(({ values }) => [...values.values()].flatMap(termsOf));

const sameNumbers = ({ numbers }: Query, model: Model): Term =>
  and(
    ...numbers.filter(({ term }) => Number.isFinite(model(term))).map(({ term }) => equal(term, numeral(model(term)))),
  );
