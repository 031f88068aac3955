// Terms of SMT-LIB. Every name in them is generated, so no text of the user's reaches the solver.
import { ensure } from '../../collections.js';

export type Term = string;
export type Sort = 'Bool' | 'Int' | 'Real';

export const apply = (operator: string, ...operands: Term[]): Term => `(${operator} ${operands.join(' ')})`;

function connective(operator: string, neutral: Term, decisive: Term, terms: readonly Term[]): Term {
  const rest = [...new Set(terms)].filter((term) => term !== neutral);
  if (rest.includes(decisive)) return decisive;
  return rest.length > 1 ? `(${operator} ${rest.join(' ')})` : (rest[0] ?? neutral);
}

export const and = (...terms: Term[]): Term => connective('and', 'true', 'false', terms);
export const or = (...terms: Term[]): Term => connective('or', 'false', 'true', terms);
export const not = (term: Term): Term => (term === 'true' ? 'false' : term === 'false' ? 'true' : apply('not', term));
export const implies = (premise: Term, conclusion: Term): Term => or(not(premise), conclusion);
export const equal = (a: Term, b: Term): Term => (a === b ? 'true' : apply('=', a, b));
export const abs = (term: Term): Term => apply('ite', apply('>=', term, '0'), term, apply('-', term));
export const within = (term: Term, bound: number): Term => apply('<=', numeral(-bound), term, numeral(bound));

/** The exact value of a finite double, so 0.1 is a little more than a tenth. */
export function numeral(value: number): Term {
  if (value < 0) return apply('-', numeral(-value));
  let denominator = 1n;
  for (; !Number.isInteger(value); value *= 2) denominator *= 2n;
  return denominator === 1n ? String(BigInt(value)) : apply('/', `${BigInt(value)}.0`, `${denominator}.0`);
}

export function quantified(quantifier: 'forall' | 'exists', variables: ReadonlyMap<Term, Sort>, body: Term): Term {
  const list = [...variables].map(([name, sort]) => apply(name, sort));
  return list.length > 0 ? apply(quantifier, `(${list.join(' ')})`, body) : body;
}

/** Declarations and facts, for a whole query or for the body of a quantifier in it. */
export class Script {
  readonly outer: Script | undefined;
  /** What the terms only approximate, in words for the user. */
  readonly doubts: Set<string>;
  readonly variables: Map<Term, Sort> = new Map();
  readonly #definitions: (readonly [name: Term, sort: Sort, term: Term])[] = [];
  readonly #facts: Term[] = [];
  readonly #shared = new Map<string, Term>();
  readonly #names: { count: number; readonly strings: Map<string, number> };

  constructor(outer?: Script) {
    this.outer = outer;
    this.doubts = outer?.doubts ?? new Set();
    this.#names = outer ? outer.#names : { count: 0, strings: new Map() };
  }

  /** The strings that the query mentions, each with a number of its own. */
  get strings(): ReadonlyMap<string, number> {
    return this.#names.strings;
  }

  numberOf(text: string): number {
    const { strings } = this.#names;
    return text === '' ? 0 : ensure(strings, text, () => -strings.size - 1);
  }

  declare(sort: Sort): Term {
    const name = `v${this.#names.count++}`;
    this.variables.set(name, sort);
    return name;
  }

  /** A condition that may go either way, so that no proof can rest on it. */
  doubt(reason: string): Term {
    this.doubts.add(reason);
    return this.declare('Bool');
  }

  /** Names a term, so that its text is not repeated. */
  define(sort: Sort, term: Term): Term {
    if (!term.startsWith('(')) return term;
    return this.shared(term, () => {
      const name = `d${this.#names.count++}`;
      this.#definitions.push([name, sort, term]);
      return name;
    });
  }

  shared(key: string, create: () => Term): Term {
    return (this.outer && this.outer.#shared.get(key)) ?? ensure(this.#shared, key, create);
  }

  assert(fact: Term): void {
    if (fact !== 'true') this.#facts.push(fact);
  }

  facts(): Term {
    return and(...this.#facts);
  }

  /** Says that some values of this script's variables meet its facts and the goal. */
  close(goal: Term): Term {
    const body = this.#definitions.reduceRight(
      (inner, [name, , term]) => `(let ((${name} ${term})) ${inner})`,
      and(this.facts(), goal),
    );
    return quantified('exists', this.variables, body);
  }

  text(goal: Term): string {
    return [
      ...[...this.variables].map(([name, sort]) => apply('declare-const', name, sort)),
      // Z3 flattens the conjunctions in a macro, which takes exponential time where they share parts.
      ...this.#definitions.map(([name, sort, term]) =>
        sort === 'Bool'
          ? apply('declare-const', name, sort) + apply('assert', equal(name, term))
          : apply('define-fun', name, '()', sort, term),
      ),
      ...[...this.#facts, goal].map((fact) => apply('assert', fact)),
    ].join('\n');
  }
}
