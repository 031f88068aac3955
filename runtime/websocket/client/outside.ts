// New inputs for a role's code, once it has caught up with its transcript: the outcomes of its effects, and cues.
import type { Outcome } from '../../core/actor-port.js';
import { UsageError } from '../../core/errors.js';
import { encodeWithin } from '../../core/values.js';
import { listeners } from './cues.js';
import { Call } from './endpoint.js';
import { followsStep, type Asked, type Fibers } from './fibers.js';
import { refuseCue, staleTurn, type GivenCue } from './inputs.js';
import { give } from './matching.js';

export class Outside {
  /** The effects that have ended, and that the code has not been told of. */
  readonly #ended: (readonly [Asked, Outcome])[] = [];

  constructor(
    readonly run: Fibers,
    readonly cues: GivenCue[],
  ) {}

  /** Starts the effects that are due, and gives the code one input. Says whether there was one. */
  giveNext(): boolean {
    for (const asked of this.run.requests()) {
      const [, call] = asked;
      if (call instanceof Call && !call.hasStarted && !followsStep(asked)) void this.#perform(asked, call);
    }
    return this.#giveOutcome() || this.#giveCue();
  }

  async #perform(asked: Asked, call: Call): Promise<void> {
    call.hasStarted = true;
    try {
      const value = await call.start();
      encodeWithin(value, Infinity, () => `The result of the effect ${call.label}`);
      this.#ended.push([asked, { value }]);
    } catch (error) {
      this.#ended.push([asked, { error }]);
    }
    this.run.wake();
  }

  #giveOutcome(): boolean {
    const ended = this.#ended.shift();
    if (!ended) return false;
    const [[fiber, call], outcome] = ended;
    if (fiber.requests.includes(call))
      give(this.run, [fiber, call], this.run.inputs.add('effect', call.label, fiber.region, outcome));
    return true;
  }

  #giveCue(): boolean {
    const { run, cues } = this;
    const stale = cues.findIndex(({ turn = run.inputs.turn }) => turn !== run.inputs.turn);
    if (stale >= 0) return (cues.splice(stale, 1)[0]!.reject(staleTurn(run.name)), true);
    const waiting = cues.length > 0 ? listeners(run) : [];
    if (waiting.length === 0) return false;
    const cue = cues.shift()!;
    const names = waiting.map(([, { options }]) => options!.name ?? cue.name);
    const asked = waiting[names.indexOf(cue.name)];
    if (asked) give(run, asked, run.inputs.open(cue, asked[0].region));
    else refuseCue(cue, run.name, new UsageError(`${run.name} waits for ${names.join(' or ')}.`));
    return true;
  }
}
