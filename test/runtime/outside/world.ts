// A model of the outside. It knows nothing of histories or pins: only what it was asked to do, and what it was shown.
import type { Effects, Session } from '../../../runtime/index.js';

/** What the last run of a role's code believes about the outside. */
export interface Belief {
  /** Depends on every value that the run was given. */
  digest: number;
  /** The values that it has received and the amounts that it has paid, in the order in which it learned of them. */
  inputs: number[];
  /** The amounts that it has tried to charge, and those for which it has a receipt. */
  tried: number[];
  paid: number[];
  triedToMail: number[];
  mailed: number[];
  /** What the person had been shown, and what the role did with the approval. */
  approvals: [shown: number, used: number][];
}

export class World {
  readonly problems: string[] = [];
  readonly books = new Map<string, number>();
  readonly mail = new Map<string, { role: string; text: number }>();
  /** What the person has approved and was told that it counts. */
  readonly approved: number[] = [];
  refunds = 0;
  readonly #refunded = new Set<string>();

  constructor(
    readonly random: () => number,
    /** Takes a little while. */
    readonly lag: () => Promise<unknown>,
  ) {}

  readonly effects: Effects = {
    charge: {
      undo: async ({ key }) => {
        await this.lag();
        if (this.random() < 0.1) throw new Error('the bank is closed');
        this.#refunded.add(key);
        if (this.books.delete(key)) this.refunds++;
      },
    },
    email: { final: true },
    quote: { repeatable: true },
  };

  /** A key is charged once, and never after its refund. */
  async charge(key: string, amount: number) {
    await this.lag();
    if ((this.books.get(key) ?? amount) !== amount) this.problems.push(`${key} was used for two amounts`);
    if (this.#refunded.has(key)) throw new Error(`${key} has been refunded`);
    this.books.set(key, amount);
    await this.lag();
    return amount;
  }

  async email(key: string, role: string, text: number) {
    if ((this.mail.get(key)?.text ?? text) !== text) this.problems.push(`${key} was used for two texts`);
    this.mail.set(key, { role, text });
    await this.lag();
  }

  /** Approves whatever the role shows, after some thought. Sometimes the form is filled in wrongly. */
  async attend(session: Session, role: string) {
    for (;;) {
      try {
        const { turn, state } = await session.turn(role);
        const { digest } = state as Belief;
        await this.lag();
        await session.ask(role, 'approve', [this.random() < 0.15 ? 'nonsense' : digest], { turn });
        this.approved.push(digest);
      } catch (error) {
        const { code } = error as { code?: string };
        if (code === 'session-ended') return;
        if (code !== 'stale-turn' && code !== 'cue-refused') throw error;
      }
    }
  }

  /** `dropped` is how many answers the session said that it had dropped. */
  auditCompleted(beliefs: readonly Belief[], dropped: number) {
    const all = <Field extends Exclude<keyof Belief, 'digest'>>(field: Field) =>
      beliefs.flatMap((belief) => belief[field] as Belief[Field][number][]);
    const mail = [...this.mail.values()].map(({ text }) => text);
    const approvals = all('approvals');
    const used = approvals.map(([, value]) => value);
    this.#report('charged, but not in the final history', without([...this.books.values()], all('tried')));
    this.#report('paid in the final history, but not at the bank', without(all('paid'), [...this.books.values()]));
    this.#report('mailed, but not in the final history', without(mail, all('triedToMail')));
    this.#report('mailed in the final history only', without(all('mailed'), mail));
    this.#report(
      'approved for something else',
      approvals.filter(([shown, value]) => shown !== value),
    );
    this.#report('never approved', without(used, this.approved));
    this.#report('approved, and silently dropped', without(this.approved, used).slice(dropped));
  }

  /** `named` are the roles whose e-mails the session said that it could not take back. */
  auditFailed(named: readonly string[]) {
    this.#report('still charged', [...this.books.keys()]);
    this.#report(
      'neither taken back nor named',
      [...this.mail].filter(([, { role }]) => !named.includes(role)),
    );
  }

  #report(what: string, found: readonly unknown[]) {
    if (found.length > 0) this.problems.push(`${what}: ${JSON.stringify(found)}`);
  }
}

/** Takes each of `others` out once. */
function without(values: readonly number[], others: readonly number[]) {
  const left = [...values];
  for (const other of others) if (left.includes(other)) left.splice(left.indexOf(other), 1);
  return left;
}
