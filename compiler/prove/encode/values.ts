// A JavaScript value as the solver sees it.
import { append } from '../../collections.js';
import { and, apply, numeral, or, type Script, type Sort, type Term } from './smt.js';

/** A finite double. */
export interface Numeric {
  readonly kind: 'number';
  readonly term: Term;
  readonly sort: 'Int' | 'Real';
  /** Its absolute value is at most this. */
  readonly magnitude: number;
  readonly known?: number;
}

/** Two strings are equal if all three terms are. Their characters are left out, which keeps a query to arithmetic. */
export interface Text {
  readonly kind: 'string';
  /** In UTF-16 units, which `size` counts. */
  readonly length: Term;
  /** In code points, which a schema counts. */
  readonly points: Term;
  readonly id: Term;
  readonly known?: string;
}

/** It has only the members that some assertion reads. Bytes are an array. */
export interface Container {
  readonly kind: 'array' | 'object';
  readonly length: Term;
  readonly members: ReadonlyMap<string, Value>;
  /** A member that is not listed is absent. */
  readonly isComplete?: true;
}

interface Constant {
  readonly kind: 'constant';
  /** A number here is NaN or infinite. */
  readonly known: boolean | number | null | undefined;
}

export type Form = Numeric | Text | Container | Constant;

interface Case {
  readonly when: Term;
  readonly form: Form;
}

/** At most one case applies. If none does, the evaluation has thrown. */
export type Value = readonly Case[];

export const always = (form: Form): Value => [{ when: 'true', form }];

export const constant = (known: Constant['known']): Form => ({ kind: 'constant', known });

export const onlyIf = (condition: Term, value: Value): Value =>
  value.map(({ when, form }) => ({ when: and(condition, when), form }));

export const is = (value: Value, known: Constant['known']): Term =>
  or(...value.flatMap(({ when, form }) => (form.kind === 'constant' && form.known === known ? when : [])));

export const truthValue = (holds: Term, fails: Term): Value => [
  { when: holds, form: constant(true) },
  { when: fails, form: constant(false) },
];

export function numberOf(known: number): Numeric {
  const sort = Number.isInteger(known) ? 'Int' : 'Real';
  return { kind: 'number', term: numeral(known), sort, magnitude: Math.abs(known), known };
}

export const real = ({ term, sort }: Numeric): Term => (sort === 'Real' ? term : apply('to_real', term));

export function valueOf(known: unknown, script: Script): Value {
  if (typeof known === 'number' && Number.isFinite(known)) return always(numberOf(known));
  if (typeof known === 'string') {
    const [length, points, id] = [known.length, [...known].length, script.numberOf(known)];
    return always({ kind: 'string', length: numeral(length), points: numeral(points), id: numeral(id), known });
  }
  if (typeof known !== 'object' || known === null) return always(constant(known as Constant['known']));
  const members = new Map(Object.entries(known).map(([key, member]) => [key, valueOf(member, script)]));
  if (!Array.isArray(known)) return always({ kind: 'object', length: '0', members, isComplete: true });
  return always({ kind: 'array', length: numeral(known.length), members, isComplete: true });
}

/** Joins the cases of one kind, so that their number does not grow with each operator. */
export function compact(value: Value, script: Script): Value {
  const groups = new Map<unknown, Case[]>();
  for (const one of value) if (one.when !== 'false') append(groups, groupOf(one.form), one);
  return [...groups.values()].map((cases) => {
    const when = script.define('Bool', or(...cases.map((one) => one.when)));
    const { form } = cases[0]!;
    const pick = <Kind extends Form>(sort: Sort, part: (form: Kind) => Term): Term =>
      cases
        .slice(1)
        .reduce(
          (rest, one) => script.define(sort, apply('ite', one.when, part(one.form as Kind), rest)),
          part(form as Kind),
        );
    if (cases.every((one) => one.form === form)) return { when, form };
    if (form.kind === 'number') {
      const magnitude = Math.max(...cases.map((one) => (one.form as Numeric).magnitude));
      const term = pick<Numeric>(form.sort, (one) => one.term);
      return { when, form: { kind: 'number', sort: form.sort, magnitude, term } };
    }
    if (form.kind !== 'string') return { when, form };
    const part = (name: 'length' | 'points' | 'id'): Term => pick<Text>('Int', (one) => one[name]);
    return { when, form: { kind: 'string', length: part('length'), points: part('points'), id: part('id') } };
  });
}

function groupOf(form: Form): unknown {
  if (form.kind === 'constant') return form.known;
  return form.kind === 'number' ? form.sort : form.kind === 'string' ? form.kind : form;
}
