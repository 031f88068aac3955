import type { Keywords } from '../../../monitor/json-schema/schema.js';
import { anything, count, reader, shape, text, variants } from '../../cluster/wire/reader.js';
import { unpack } from '../../core/values.js';
import { faultOfFrame, FORMAT, type ClientFrame } from '../frames.js';

const list: Keywords = { type: 'array' };
const name = { ...text, maxLength: 200 };
/** A move is stored as it is, so it must not carry anything else. */
const only = (schema: Keywords): Keywords => ({ ...schema, additionalProperties: false });

const cursor = only(shape({ position: count, digest: name }));
const submitted = { nonce: name, cursor };
const call = shape({ id: count, actor: name, key: name, method: name, args: list });

const move = variants('type', {
  step: only(
    shape({
      ...submitted,
      region: count,
      action: { enum: ['send', 'connect', 'disconnect'] },
      peer: name,
      label: name,
      payload: list,
      inputs: text,
    }),
  ),
  leave: only(shape({ ...submitted, region: count })),
  save: only(shape({ ...submitted, position: count, state: text })),
  finish: only(shape(submitted, { result: anything })),
});

const check = reader<ClientFrame>(
  'frame',
  variants('type', {
    hello: shape({ v: count, client: { ...text, pattern: '^[0-9a-f]{32}$' } }, { credentials: anything }),
    play: shape({ id: count, session: name, protocol: name, hash: name, role: name }, { cursor }),
    move: shape({ id: count, move }),
    call,
    tell: call,
    watch: call,
    ack: shape({ id: count, position: count }),
    stop: shape({ id: count }),
  }),
);

/** Throws for anything but a frame of our format. */
export function readFrame(received: string): ClientFrame {
  const json: unknown = JSON.parse(received);
  // Not the text itself, in which any letter may be escaped.
  const fault = faultOfFrame(JSON.stringify(json));
  if (fault) throw new TypeError(`it ${fault}`);
  const frame = check(unpack(json));
  if (frame.type === 'hello' && frame.v !== FORMAT)
    throw new TypeError(`it is in format ${frame.v}, and this server speaks format ${FORMAT}`);
  return frame;
}
