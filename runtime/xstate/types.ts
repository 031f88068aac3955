// The types of a machine's events, read from those that every stub has for the handlers of its roles.
import type { ActorRef, Snapshot } from 'xstate';
import type { TypedProtocol } from '../typed/protocol.js';
import type { CastName, RoleOf } from '../typed/roles.js';

type TypesOf<Protocol extends TypedProtocol> = NonNullable<Protocol['types']>;

type StepsBy<Endpoint, Method extends string> =
  Endpoint extends Record<Method, (...args: infer Step) => unknown> ? Step : never;

type StepsOf<Endpoint> = StepsBy<Endpoint, 'send'> | StepsBy<Endpoint, 'connect'>;

type ReceiverOf<Step> = Step extends [infer To extends string, ...unknown[]] ? To : never;

type EventOf<Label, Payload extends unknown[]> = Label extends string
  ? [] extends Payload
    ? { readonly type: Label; readonly payload?: Readonly<Payload> }
    : { readonly type: Label; readonly payload: Readonly<Payload> }
  : never;

type EventsTo<Step, Peer> = Step extends [infer To, infer Label, ...infer Payload]
  ? Peer extends To
    ? EventOf<Label, Payload>
    : never
  : // A connection may have no label.
    Step extends [Peer]
    ? EventOf<'', []>
    : never;

type RefsFor<Step> = { readonly [Peer in ReceiverOf<Step>]: ActorRef<Snapshot<unknown>, EventsTo<Step, Peer>> };

/**
 * A reference for each role that `Role` sends to, as in `Peers<typeof Quote, 'Seller'>`. Each takes only the messages
 * that the protocol has for it, as `{ type: label, payload }`.
 */
export type Peers<Protocol extends TypedProtocol, Role extends CastName<TypesOf<Protocol>>> = RefsFor<
  StepsOf<RoleOf<TypesOf<Protocol>, Role>['endpoint']>
>;

type AsEvent<Message> = Message extends { readonly label: infer Label extends string }
  ? { readonly type: Label } & Omit<Message, 'label'>
  : never;

type ValuesOf<Messages> = Messages[keyof Messages];

/** The events that the messages to `Role` become, for `types.events` of its machine. */
export type MessageEvents<Protocol extends TypedProtocol, Role extends CastName<TypesOf<Protocol>>> = AsEvent<
  ValuesOf<RoleOf<TypesOf<Protocol>, Role>['messages']>
>;
