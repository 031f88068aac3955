import type { Params } from '../../../monitor/format/template.js';
import type { Message } from '../../roles/messages.js';
import { anything, count, listOf, reader, shape, text, variants } from '../wire/reader.js';

/** What an endpoint sends. `run` comes from the `start` frame, and `seq` counts from 1 within it. */
export type Request = { readonly run: string; readonly seq: number } & (
  | { readonly type: 'send' | 'connect'; readonly to: string; readonly label: string; readonly payload?: unknown[] }
  | { readonly type: 'interrupt'; readonly label: string; readonly payload?: unknown[] }
  | { readonly type: 'receive' | 'accept'; readonly from?: string }
  | { readonly type: 'disconnect'; readonly from: string }
  | { readonly type: 'next' }
  | { readonly type: 'finish'; readonly result?: unknown }
  | { readonly type: 'fail'; readonly message: string }
);

/** What answers a request. */
export type Reply =
  | { readonly type: 'done' }
  | ({ readonly type: 'message' } & Message)
  | { readonly type: 'switched'; readonly crashed: readonly string[] }
  | { readonly type: 'confirmed' }
  | { readonly type: 'end' }
  | { readonly type: 'refused'; readonly code: string; readonly message: string };

/** What a gateway sends. */
export type Notification =
  | {
      readonly type: 'start';
      readonly run: string;
      readonly session: string;
      readonly protocol: string;
      readonly hash: string;
      readonly params?: Params;
      readonly role: string;
    }
  | { readonly type: 'stop'; readonly run: string; readonly message: string }
  | { readonly type: 'rejected'; readonly message: string }
  | (Reply & { readonly run: string; readonly seq: number });

const place = { run: text, seq: count };
const payload = listOf(anything);
const sending = shape({ ...place, to: text, label: text }, { payload });
const receiving = shape(place, { from: text });

export const readRequest: (value: unknown) => Request = reader(
  'frame',
  variants('type', {
    send: sending,
    connect: sending,
    interrupt: shape({ ...place, label: text }, { payload }),
    receive: receiving,
    accept: receiving,
    disconnect: shape({ ...place, from: text }),
    next: shape(place),
    finish: shape(place, { result: anything }),
    fail: shape({ ...place, message: text }),
  }),
);
