import type { AnyEventObject } from 'xstate';
import type { Edge, Machine } from '../../monitor/machine.js';
import { nextEdges } from '../../monitor/violation.js';
import type { Message } from '../roles/messages.js';
import { UsageError } from '../core/errors.js';
import type { RoleEndpoint } from '../roles/endpoint.js';
import type { Cue } from '../roles/request.js';

/** The message that `toMessage` makes of an event. */
export interface Outgoing {
  /** Needed only where the protocol has the label for several roles at that point. */
  readonly to?: string;
  /** The message's name in the protocol. */
  readonly label: string;
  /** The values that it carries. By default there are none. */
  readonly payload?: readonly unknown[];
}

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;

export function edgesOf({ regions }: Machine): Edge[] {
  return regions.flatMap(({ nodes }) => nodes.flatMap(({ edges }) => edges));
}

/** Makes events from messages. Named values become fields, and so do the fields of a payload that is one object. */
export function eventMaker(machine: Machine): (message: Message) => AnyEventObject {
  const fields = new Map(
    edgesOf(machine).map(({ peer, label, transition }) => [`${peer} ${label}`, transition.payload]),
  );
  return ({ label, ...message }) => {
    const { from, payload } = message;
    const named = fields
      .get(`${from} ${label}`)
      ?.flatMap(({ name }, index) => (name ? [[name, payload[index]] as const] : []));
    const own = named?.length
      ? Object.fromEntries(named)
      : payload.length === 1 && isRecord(payload[0])
        ? payload[0]
        : {};
    return { ...message, ...own, type: label };
  };
}

/** The fields of a cue's first argument are those of its event. Any other arguments are in `payload`, as in a message. */
export function eventForCue({ cue, args }: Cue): AnyEventObject {
  const [first] = args;
  const fields = typeof first === 'object' ? first : undefined;
  const isAll = args.length <= 1 && (first === undefined || (typeof first === 'object' && !Array.isArray(first)));
  return { ...(!isAll && { payload: args }), ...fields, type: cue };
}

/** The step that an event of the machine stands for, as arguments for `RoleEndpoint.act`. */
export function stepFor(me: RoleEndpoint, event: AnyEventObject, given?: Outgoing): Parameters<RoleEndpoint['act']> {
  const { type, ...fields } = event as { type: string } & Record<string, unknown>;
  const label = given?.label ?? type;
  const addressed =
    typeof fields.to === 'string' && me.runner.machine.protocol.roles.some(({ name }) => name === fields.to);
  const to = given?.to ?? (addressed ? (fields.to as string) : undefined);
  if (addressed) delete fields.to;

  const own = nextEdges(me.runner.monitor).filter(({ action }) => action === 'send' || action === 'connect');
  const edges = own.filter((edge) => edge.label === label && (edge.peer === '' || (to ?? edge.peer) === edge.peer));
  const [edge] = edges;
  if (edges.some(({ peer }) => peer !== edge!.peer && peer !== '' && edge!.peer !== '')) {
    throw new UsageError(`${me.role} may send ${label}() to several roles here. Give the event a field \`to\`.`);
  }
  const payload = given ? (given.payload ?? []) : payloadOf(fields, edge);
  return [edge?.action ?? 'send', edge?.peer ?? to ?? own[0]?.peer ?? '', label, [...payload]];
}

function payloadOf(fields: Record<string, unknown>, edge: Edge | undefined): readonly unknown[] {
  if (Array.isArray(fields.payload)) return fields.payload;
  const declared = edge?.transition.payload;
  if (declared?.every(({ name }) => name !== undefined && Object.hasOwn(fields, name)))
    return declared.map(({ name }) => fields[name!]);
  const values = Object.values(fields);
  const kind = edge?.types?.length === 1 ? edge.types[0]!.kind : undefined;
  return values.length > 0 && MAY_BE_OBJECTS.includes(kind) ? [fields] : values;
}

const MAY_BE_OBJECTS: readonly unknown[] = ['json-schema', 'standard-schema', 'typescript', 'unknown'];
