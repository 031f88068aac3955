// The only file that loads z3-solver, which is an optional peer.
import { init, killThreads, Z3_error_code, Z3_lbool } from 'z3-solver';
import type { Term } from './encode/smt.js';
import type { Answer, Solver } from './solver.js';

type Api = Awaited<ReturnType<typeof init>>;

/** Each decides queries with quantifiers that the others do not. They take turns, with ever more time. */
const STRATEGIES = [['smt'], ['simplify', 'qe-light', 'qsat'], ['simplify', 'qe', 'smt'], ['default']];
const FIRST_TURN_MS = 250;
/** Z3 does not look at the clock in all of its loops. This long after its time is up, its threads are ended. */
const GRACE_MS = 2_000;
const MOST_MEGABYTES = 1_000;

interface Attempt {
  readonly script: string;
  readonly terms: readonly Term[];
  readonly strategy: readonly string[];
  /** In milliseconds. */
  readonly limit: number;
}

const WARM_UP: Attempt = {
  script: '(declare-const x Int) (assert (forall ((y Int)) (or (<= y x) (> y 0))))',
  terms: [],
  strategy: ['smt'],
  limit: 60_000,
};

export class Z3 implements Solver {
  #api: Promise<Api> | undefined;

  async start(): Promise<void> {
    await this.#started();
  }

  async check(script: string, terms: readonly Term[], milliseconds: number): Promise<Answer> {
    const deadline = performance.now() + milliseconds;
    const strategies = new Set(STRATEGIES);
    for (let turn = FIRST_TURN_MS; strategies.size > 0; turn *= 4) {
      for (const strategy of strategies) {
        const limit = Math.ceil(Math.min(turn, deadline - performance.now()));
        if (limit <= 0) return { kind: 'unknown', timedOut: true };
        const answer = await attempt(await this.#started(), { script, terms, strategy, limit });
        if (!answer) return this.close().then(() => ({ kind: 'unknown', timedOut: true }));
        if (answer.kind !== 'unknown') return answer;
        if (!answer.timedOut) strategies.delete(strategy);
      }
    }
    return { kind: 'unknown', timedOut: false };
  }

  async close(): Promise<void> {
    const api = this.#api;
    this.#api = undefined;
    if (api) await killThreads((await api).em);
  }

  /** The first query starts threads and compiles much of Z3, so it is one that does not count. */
  #started(): Promise<Api> {
    return (this.#api ??= init({ printErr }).then(async (api) => {
      // Beyond its fixed memory, Z3 would end the process.
      api.Z3.global_param_set('memory_max_size', String(MOST_MEGABYTES));
      await attempt(api, WARM_UP);
      return api;
    }));
  }
}

/**
 * Gives nothing if Z3 is still at work when its time is long up. `eval_smtlib2_string` would be shorter, but its thread
 * may read the text after the caller has freed it.
 */
async function attempt({ Z3 }: Api, { script, terms, strategy, limit }: Attempt): Promise<Answer | undefined> {
  const config = Z3.mk_config();
  Z3.set_param_value(config, 'timeout', String(limit));
  const context = Z3.mk_context(config);
  Z3.del_config(config);

  // Only assertions are parsed, so each term that the model is asked for goes in one.
  const probes = terms.map((term) => `(assert (= ${term} ${term}))`);
  const parsed = Z3.parse_smtlib2_string(context, [script, ...probes].join('\n'), [], [], [], []);
  const error = Z3.get_error_code(context);
  if (error !== Z3_error_code.Z3_OK) throw new Error(`Z3 refuses a query: ${Z3.get_error_msg(context, error)}`);
  Z3.ast_vector_inc_ref(context, parsed);
  const facts = Array.from({ length: Z3.ast_vector_size(context, parsed) }, (_, index) =>
    Z3.ast_vector_get(context, parsed, index),
  );
  const asked = facts.splice(facts.length - terms.length);

  const kept = (tactic: ReturnType<typeof Z3.mk_tactic>): typeof tactic => (Z3.tactic_inc_ref(context, tactic), tactic);
  const tactic = strategy
    .map((name) => kept(Z3.mk_tactic(context, name)))
    .reduce((first, second) => kept(Z3.tactic_and_then(context, first, second)));
  const solver = Z3.mk_solver_from_tactic(context, tactic);
  Z3.solver_inc_ref(context, solver);
  for (const fact of facts) Z3.solver_assert(context, solver, fact);

  const started = performance.now();
  const result = await before(limit + GRACE_MS, Z3.solver_check(context, solver));
  if (result === undefined) return undefined;
  try {
    if (result === Z3_lbool.Z3_L_FALSE) return { kind: 'unsat' };
    if (result !== Z3_lbool.Z3_L_TRUE) return { kind: 'unknown', timedOut: performance.now() - started >= limit };
    const model = Z3.solver_get_model(context, solver);
    Z3.model_inc_ref(context, model);
    const values = new Map(
      asked.map((probe, index) => {
        const value = Z3.model_eval(context, model, Z3.get_app_arg(context, Z3.to_app(context, probe), 0), true);
        return [terms[index], value ? numberIn(Z3.ast_to_string(context, value)) : NaN];
      }),
    );
    return { kind: 'sat', model: (term) => values.get(term) ?? NaN };
  } finally {
    Z3.del_context(context);
  }
}

/** A thread that is being ended may still report, which Z3's wrapper complains of. */
function printErr(text: string): void {
  if (!text.includes('from terminated worker')) process.stderr.write(`${text}\n`);
}

function before<Result>(milliseconds: number, work: Promise<Result>): Promise<Result | undefined> {
  let timer: NodeJS.Timeout;
  const overdue = new Promise<undefined>((resolve) => (timer = setTimeout(resolve, milliseconds, undefined)));
  return Promise.race([work, overdue]).finally(() => clearTimeout(timer));
}

/** Reads `true`, `7`, `(- 7)` and `(/ 1.0 3.0)`. Anything else, such as a root of a polynomial, is NaN. */
function numberIn(text: string): number {
  if (text === 'true' || text === 'false') return Number(text === 'true');
  if (!/^[-/()\d.\s]+$/.test(text)) return NaN;
  const [numerator, denominator = 1] = text.match(/[\d.]+/g)!.map(Number);
  return ((text.includes('-') ? -1 : 1) * numerator!) / denominator;
}
