// Code for any protocol whose messages each carry one `int`. Between its steps it deals with the outside.
import type { Role, Transition } from '../../../monitor/format/machine.js';
import { transitionsOf } from '../../../monitor/link.js';
import type { Behaviour, CompiledProtocol, Endpoint, Handlers, Message } from '../../../runtime/index.js';
import { mix } from '../recovery/players.js';
import { machinePlayer } from '../xstate/player.js';
import type { Belief, World } from './world.js';

export type Style = 'function' | 'saving function' | 'handlers' | 'machine';

export interface Temper {
  readonly seed: number;
  /** Gives a value to send, or a quote. If that is not always the same, a replay goes another way. */
  decide(digest: number): number;
  /** Whether the role crashes on this value, each time that it is given it. */
  chokes(value: number): boolean;
  /** Whether roles also do what cannot be taken back. */
  readonly mails: boolean;
  nap(me: Endpoint, digest: number): Promise<void>;
}

export function playersFor(protocol: CompiledProtocol, styles: readonly Style[], world: World, temper: Temper) {
  const charge = async (me: Endpoint, belief: Belief, amount: number) => {
    belief.tried.push(amount);
    belief.paid.push(await me.effect('charge', ({ key }) => world.charge(key, amount)));
    belief.inputs.push(amount);
  };

  async function work(me: Endpoint, belief: Belief) {
    const digest = (belief.digest = mix(belief.digest, temper.seed));
    const quote = (offer: number) => me.effect('quote', () => world.lag().then(() => temper.decide(digest + offer)));
    switch (mix(digest, 2) % 12) {
      case 0:
      case 1:
        return charge(me, belief, digest);
      case 2:
        return void (await Promise.all([charge(me, belief, digest), charge(me, belief, digest + 1)]));
      case 3:
        belief.digest = await Promise.race([quote(1), quote(2)]);
        return charge(me, belief, belief.digest);
      case 4:
        return temper.nap(me, digest);
      case 5:
        if (!temper.mails) return;
        belief.triedToMail.push(digest);
        await me.effect('email', ({ key }) => world.email(key, me.role, digest));
        belief.mailed.push(digest);
    }
  }

  async function approve(me: Endpoint, belief: Belief, shown: unknown) {
    if (belief.digest % 2 === 0) await charge(me, belief, belief.digest + 2);
    if (typeof shown !== 'number') throw new Error('that is no answer');
    belief.approvals.push([shown, belief.digest]);
  }

  function note(belief: Belief, { payload }: Pick<Message, 'payload'>) {
    const value = payload[0] as number;
    if (temper.chokes(value)) throw new Error(`cannot stand ${value}`);
    belief.digest = mix(belief.digest, value);
    belief.inputs.push(value);
  }

  const needsApproval = ({ digest }: Belief) => mix(digest, 3) % 4 === 0;
  const pick = <T>(options: readonly T[], { digest }: Belief) => options[digest % options.length]!;

  function roleFunction({ regions }: Role, start: Belief, saves: boolean) {
    async function play(me: Endpoint, region: number, belief: Belief, throws: readonly Transition[] = [], at = 0) {
      for (;;) {
        const state = regions[region]!.states[at]!;
        if (saves && region === 0 && state.kind === 'action' && state.transitions[0]!.checkpoint)
          me.save({ at, belief });
        await work(me, belief);
        if (throws.length > 0 && belief.digest % 7 === 0)
          return me.interrupt(pick(throws, belief).label, belief.digest);

        if (state.kind === 'action' && state.transitions[0]!.action === 'send') {
          if (needsApproval(belief)) await approve(me, belief, (await me.cued('approve', { state: belief }))[0]);
          belief.digest = temper.decide(belief.digest);
          const chosen = pick(state.transitions, belief);
          await me.send(chosen.peer, chosen.label, belief.digest);
          at = chosen.to;
        } else if (state.kind === 'action') {
          const message = await me.receive();
          for (let promises = mix(region, temper.seed) % 4; promises > 0; promises--) await Promise.resolve();
          note(belief, message);
          at = state.transitions.find(({ label }) => label === message.label)!.to;
        } else if (state.kind === 'parallel') {
          // Branches race, so each has a digest of its own. They share the lists, whose order counts afterwards.
          const copies = state.branches.map((branch) => ({ ...belief, digest: mix(belief.digest, branch) }));
          await me.par((inner, index) => play(inner, state.branches[index]!, copies[index]!));
          belief.digest = [...copies.map(({ digest }) => digest), ...belief.inputs].reduce((a, b) => mix(a, b));
          at = state.next;
        } else if (state.kind === 'scope') {
          const copy = { ...belief };
          const outcome = await me.scope((inner) => play(inner, state.body, copy, state.throws));
          belief.digest = outcome.interrupted ? mix(belief.digest, outcome.payload[0] as number) : copy.digest;
          at = state.next;
        } else return;
      }
    }
    return async (me: Endpoint) => {
      const { at, belief } = (me.saved as { at: number; belief: Belief }) ?? { at: 0, belief: structuredClone(start) };
      await play(me, 0, belief, [], at);
      return belief;
    };
  }

  function handlers({ regions }: Role, state: Belief): Handlers<Belief> {
    async function act(belief: Belief, me: Endpoint, isApproved = false) {
      for (; ; isApproved = false) {
        if (!isApproved) await work(me, belief);
        const options = me.allowed().filter(({ action }) => action === 'send');
        if (options.length === 0 || (!isApproved && needsApproval(belief))) return;
        belief.digest = temper.decide(belief.digest);
        const { peer, label } = pick(options, belief);
        await me.send(peer, label, belief.digest);
      }
    }
    const react = (belief: Belief, message: Message, me: Endpoint) => (note(belief, message), act(belief, me));
    const labels = regions.flatMap(({ states }) => states.flatMap(transitionsOf)).map(({ label }) => label);
    return {
      state,
      start: (belief, me) => act(belief, me),
      on: Object.fromEntries(labels.map((label) => [label, react])),
      cues: { approve: (belief, [shown], me) => approve(me, belief, shown).then(() => act(belief, me, true)) },
    };
  }

  const playerFor = (role: Role, index: number): Behaviour => {
    const start = { digest: index, inputs: [], tried: [], paid: [], triedToMail: [], mailed: [], approvals: [] };
    const style = styles[index % styles.length]!;
    if (style === 'machine') return machinePlayer(start, world, temper);
    return style === 'handlers' ? handlers(role, start) : roleFunction(role, start, style !== 'function');
  };
  return Object.fromEntries(protocol.roles.map((role, index) => [role.name, playerFor(role, index)]));
}
