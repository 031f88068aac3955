import type { Incident } from '../../../runtime/cluster/index.js';

/** No fault of the soak excuses these. */
const FORBIDDEN = new Set(['bad-frame', 'store-refused', 'kept-loaded', 'call-failed']);

/** What has happened in a soak, and what is amiss. */
export class Report {
  readonly counts: Record<string, number> = {};
  readonly problems: string[] = [];
  readonly #pending: Promise<void>[] = [];

  constructor(
    readonly evidenceOn: (name: string) => Promise<string>,
    readonly log: (text: string) => void,
  ) {}

  count(what: string) {
    this.counts[what] = this.countOf(what) + 1;
  }

  countOf(what: string) {
    return this.counts[what] ?? 0;
  }

  /** `name` is that of a session or an actor. */
  complain(problem: string, name?: string) {
    this.problems.push(problem);
    this.log(`PROBLEM: ${problem}`);
    if (name !== undefined) this.show(name);
  }

  /** It is read at once, as it will soon have moved on or expired. */
  show(name: string) {
    const evidence = this.evidenceOn(name).catch(String);
    this.#pending.push(evidence.then((text) => this.log(`The store has this of ${name}:\n${text}`)));
  }

  hear({ code, message, session, actor }: Incident) {
    if (FORBIDDEN.has(code)) this.complain(`${code}: ${message}`, session ?? actor);
    else if (code === 'fenced' || code === 'unheard') this.count(code);
  }

  async flush() {
    await Promise.all(this.#pending);
  }
}
