import { Played, type Behaviour } from './behaviour.js';
import type { RoleEndpoint } from './endpoint.js';
import { HandlerRun } from './handler-run.js';

/** Starts a run of the role's code. The runner is told how it ends. */
export function play(given: Behaviour, me: RoleEndpoint): void {
  const behaviour = given instanceof Played ? given.behaviour : given;
  try {
    if (typeof behaviour === 'function') follow(behaviour(me), me);
    else new HandlerRun(behaviour, me, given instanceof Played ? given.actor : undefined).start();
  } catch (error) {
    me.runner.host.queue.soon(() => me.runner.threw(me, error));
  }
}

function follow(result: unknown, me: RoleEndpoint): void {
  // Bound functions need no scope of their own, which counts with many idle sessions.
  (me.running = Promise.resolve(result)).then(returned.bind(me), threw.bind(me));
}

function returned(this: RoleEndpoint, result: unknown): void {
  this.runner.returned(this, result);
}

function threw(this: RoleEndpoint, error: unknown): void {
  this.runner.threw(this, error);
}
