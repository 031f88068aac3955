// The two usual ways to write an actor in XState, each at its fastest.
import { createActor, createMachine, fromTransition } from 'xstate';
import type { StartPeer } from './actors.js';

export const idioms = {
  machines: (react) =>
    createActor(createMachine({ on: { message: { actions: ({ event }) => react(event['n']) } } })).start(),
  fromTransition: (react) =>
    createActor(fromTransition((state, event: { type: 'message'; n: number }) => (react(event.n), state), 0)).start(),
} satisfies Record<string, StartPeer>;
