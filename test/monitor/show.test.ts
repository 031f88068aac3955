import { join } from 'node:path';
import { expect, test } from 'vitest';
import { compileFile } from '../../compiler/index.js';
import { createSystem, type Endpoint } from '../../runtime/index.js';
import { folderWith } from '../support/cli.js';

const FILES = {
  'api.yaml': `openapi: 3.1.0
components:
  schemas:
    Pin: { type: string, format: password, maxLength: 3 }
    Order:
      type: object
      additionalProperties: false
      properties:
        cvc: { type: string, writeOnly: true, maxLength: 3 }
        pins: { type: array, items: { $ref: '#/components/schemas/Pin', nullable: true } }
        vault: { writeOnly: true, additionalProperties: { type: integer } }
        card: { required: [name] }
        count: { type: integer, minimum: 1 }
        at: { type: string }`,
  'P.scr': `type <json-schema> "Order" from "./api.yaml" as Order;
    type <json-schema> "Pin" from "./api.yaml" as Pin;
    protocol P(role A, role B) {
      choice at A { order(o: Order) from A to B @{ o.count != 7 || o.cvc == "" || o.pins[0] == "" }; }
      or { pin(p: Pin) from A to B; count(n: int) from A to B @{ n > 0 || p == "" }; }
      or { note(text: string) from A to B; }
    }`,
};

type Message = [label: string, ...payload: unknown[]];

/** Why the last of the messages is refused. */
async function reasonFor(...messages: Message[]) {
  const { P } = compileFile(join(folderWith(FILES), 'P.scr')).protocols;
  async function A(me: Endpoint) {
    for (const message of messages) await me.send('B', ...message);
  }
  async function B(me: Endpoint) {
    for (;;) await me.receive();
  }
  const error = await createSystem()
    .start(P!, { A, B })
    .done.catch((error) => error);
  return /to B: (.*) \(P\.scr/.exec(error.message)![1];
}

const TOO_LONG = 'must NOT have more than 3 characters';

test.each<[unknown, string]>([
  [{ cvc: '987', count: 0 }, 'Order/count must be >= 1, and is 0'],
  [{ cvc: '9876' }, `Order/cvc ${TOO_LONG}, and is a string`],
  [{ cvc: 987 }, 'Order/cvc must be string, and is a number'],
  [{ pins: ['9876'] }, `Order/pins/0 ${TOO_LONG}, and is a string`],
  [{ vault: { key: '987' } }, 'Order/vault/key must be integer, and is a string'],
  [{ card: { number: '987' } }, "Order/card must have required property 'name'"],
  [{ cvv: '987' }, 'Order/cvv is not allowed'],
  [{ at: new Date(0) }, 'Order/at must be string, and is a Date'],
])('of %j, only the part at fault is shown, unless it is secret', async (order, fault) => {
  expect(await reasonFor(['order', order])).toBe(`o must be Order: ${fault}`);
});

test.each<[Message, string]>([
  [['order', '{"cvc":"987"}'], 'o must be Order, and is a string: Order must be object'],
  [['pin', '9876'], `p must be Pin, and is a string: Pin ${TOO_LONG}`],
  [['pin', '987', { cvc: '987' }], 'the payload must be (Pin), and is (a string, an object)'],
  [['note', { cvc: '987' }], 'text must be string, and is an object'],
  [['note', new Date(0)], 'text must be string, and is a Date'],
  [['note', NaN], 'text must be string, and is NaN'],
  [
    ['order', { count: 7, cvc: '987', pins: ['987'], at: 'noon' }],
    'its assertion fails with o.count = 7, o.cvc = a string, o.pins[0] = a string',
  ],
])('%j is refused without a secret', async (message, reason) => {
  expect(await reasonFor(message)).toBe(reason);
});

test('a secret of an earlier message stays one', async () => {
  expect(await reasonFor(['pin', '987'], ['count', 0])).toBe('its assertion fails with n = 0, p = a string');
});
