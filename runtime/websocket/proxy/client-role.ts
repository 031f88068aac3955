import { transitionsOf } from '../../../monitor/link.js';
import type { Machine, Node } from '../../../monitor/machine.js';
import { UsageError } from '../../core/errors.js';
import { atLeast, checkNames } from '../../core/options.js';
import type { RoleFunction } from '../../roles/behaviour.js';
import type { RoleEndpoint } from '../../roles/endpoint.js';
import { ANSWER, type Answering, type RoleRunner } from '../../roles/runner.js';
import type { Untyped } from '../../typed/roles.js';
import { Inquiries, LONGEST_READ, type Inquiry } from './inquiries.js';
import { ProxyRun } from './run.js';

/** The options of `clientRole`. */
export interface ClientRoleOptions {
  /** Milliseconds for which the role may be without a client, or `Infinity`. Then it is gone for good. Default 300,000. */
  readonly timeout?: number;
}

const waiting = new WeakMap<RoleRunner, Inquiries>();

/** Stands for a client in `start` or `register`. Whoever the server's `authorize` allows can then play the role. */
export function clientRole(options: ClientRoleOptions = {}): RoleFunction & Untyped {
  checkNames('clientRole', options, ['timeout']);
  const timeout = atLeast(1, 'timeout', options.timeout ?? 300_000);

  function inquiriesOf(runner: RoleRunner): Inquiries {
    if (!waiting.has(runner)) waiting.set(runner, new Inquiries(runner, Math.min(timeout / 3, LONGEST_READ)));
    return waiting.get(runner)!;
  }
  const play: RoleFunction = (endpoint) => {
    const me = endpoint as RoleEndpoint;
    checkPlayable(me.runner.machine);
    return new ProxyRun(me, inquiriesOf(me.runner as RoleRunner), timeout).play();
  };
  const answering: Answering = {
    [ANSWER]: (runner, ticket, inquiry) => inquiriesOf(runner).add(ticket, inquiry as Inquiry),
  };
  return Object.assign(play, answering, { untyped: {} });
}

/** The server takes an opening or a timeout at once, and the client could send its own before it had heard of that. */
const opensOwnRace = ({ race, edges }: Node): boolean =>
  race !== undefined && edges.some(({ action, transition }) => action === 'send' && !transition.opening);

function checkPlayable({ role, protocol, regions, unchecked }: Machine): void {
  const transitions = role.regions.flatMap(({ states }) => states.flatMap(transitionsOf));
  const endpoints = new Set(protocol.types.flatMap(({ kind, name }) => (kind === 'endpoint' ? name : [])));
  const obstacles = {
    'has no machine to be checked against': unchecked,
    'starts a subsession': transitions.some(({ action }) => action === 'spawn'),
    'sends or is sent an endpoint': transitions.some(({ payload }) => payload?.some(({ type }) => endpoints.has(type))),
    'makes a weak choice': transitions.some(({ action, weak }) => weak && action === 'send'),
    'decides a race that it can open itself': regions.some(({ nodes }) => nodes.some(opensOwnRace)),
  };
  const [obstacle] = Object.entries(obstacles).find(([, applies]) => applies) ?? [];
  if (obstacle) throw new UsageError(`${role.name} ${obstacle}, so a client cannot play it. Play it in the server.`);
}
