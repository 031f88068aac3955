// The player of ../outside/players.ts as a machine, which deals with the outside through `invoke` and `after`.
import { assign, emit, fromPromise, setup, type AnyEventObject } from 'xstate';
import type { Endpoint } from '../../../runtime/index.js';
import { fromEffect, xstateRole } from '../../../runtime/xstate/index.js';
import type { Temper } from '../outside/players.js';
import type { Belief, World } from '../outside/world.js';
import { mix } from '../recovery/players.js';

type Args = { context: Belief; event: AnyEventObject };

const set = (change: (belief: Belief, event: AnyEventObject) => Partial<Belief>) =>
  assign(({ context, event }: Args) => change(context, event));

const attempt = (
  src: string,
  tried: 'tried' | 'triedToMail',
  done: 'paid' | 'mailed',
  extra: number,
  target: string,
) => ({
  entry: set((belief) => ({ [tried]: [...belief[tried], belief.digest + extra] })),
  invoke: {
    src,
    input: ({ context }: Args) => context.digest + extra,
    onDone: { target, actions: set((belief, { output }) => ({ [done]: [...belief[done], output] })) },
  },
});
const charging = (extra: number, target: string) => attempt('charge', 'tried', 'paid', extra, target);
const branch = (extra: number) => ({ initial: 'on', states: { on: charging(extra, 'off'), off: { type: 'final' } } });

const quoting = (offer: number) => ({
  src: 'quote',
  input: ({ context }: Args) => context.digest + offer,
  onDone: { target: 'charging', actions: set((_, { output }) => ({ digest: output })) },
});

export const machinePlayer = (start: Belief, world: World, temper: Temper) => (me: Endpoint) => {
  const sends = () => me.allowed().filter(({ action }) => action === 'send');
  const works = ['charging', 'charging', 'both', 'racing', 'napping', ...(temper.mails ? ['mailing'] : [])];
  const message = {
    target: 'working',
    actions: set(({ digest }, { payload: [value] }) => {
      if (temper.chokes(value)) throw new Error(`cannot stand ${value}`);
      return { digest: mix(digest, value) };
    }),
  };
  const approve = set(({ approvals, digest }, { payload: [shown] }) => {
    if (typeof shown !== 'number') throw new Error('that is no answer');
    return { approvals: [...approvals, [shown, digest]] };
  });
  const send = emit(({ context: { digest } }: Args) => {
    const { peer, label } = sends()[digest % sends().length]!;
    return { type: label, to: peer, payload: [digest] };
  });
  const states = {
    working: {
      entry: set(({ digest }) => ({ digest: mix(digest, temper.seed) })),
      always: [
        ...works.map((target, index) => ({
          target,
          guard: ({ context }: Args) => mix(context.digest, 2) % 12 === index,
        })),
        'deciding',
      ],
    },
    charging: charging(0, 'deciding'),
    both: { type: 'parallel', states: { a: branch(0), b: branch(1) }, onDone: 'deciding' },
    racing: { invoke: [quoting(1), quoting(2)] },
    napping: { after: { 5: 'deciding' } },
    mailing: attempt('email', 'triedToMail', 'mailed', 0, 'deciding'),
    deciding: {
      always: [
        { target: 'idle', guard: () => sends().length === 0 },
        { target: 'asking', guard: ({ context }: Args) => mix(context.digest, 3) % 4 === 0 },
        'sending',
      ],
    },
    idle: { on: { message } },
    // Its timer is one that is cancelled.
    asking: { on: { message, approve: { target: 'approved', actions: approve } }, after: { 600_000: 'idle' } },
    approved: charging(2, 'sending'),
    sending: { entry: [set(({ digest }) => ({ digest: temper.decide(digest) })), send], after: { 0: 'working' } },
  };
  const machine = setup({
    actors: {
      charge: fromEffect<number, number>('charge', ({ key, input }) => world.charge(key, input)),
      email: fromEffect<number, number>('email', ({ key, input }) =>
        world.email(key, me.role, input).then(() => input),
      ),
      quote: fromPromise<number, number>(({ input }) => world.lag().then(() => temper.decide(input))),
    },
  }).createMachine({ context: start, initial: 'working', states } as never);
  return xstateRole(machine, {
    toEvent: ({ payload }) => ({ type: 'message', payload }),
    view: ({ context }) => context,
  })(me);
};
