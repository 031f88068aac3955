// The JSON Schema of a compiled protocol. Fields that it does not know are let through, as a later release may add some.
import type { Keywords } from '../../json-schema/schema.js';

const text: Keywords = { type: 'string' };
const index: Keywords = { type: 'integer', minimum: 0 };
const flag = { const: true };
const list = (items: Keywords): Keywords => ({ type: 'array', items });
const ref = (name: string): Keywords => ({ $ref: `#/$defs/${name}` });

type Fields = Readonly<Record<string, Keywords>>;

const record = (required: Fields, optional: Fields = {}): Keywords => ({
  type: 'object',
  required: Object.keys(required),
  properties: { ...required, ...optional },
});

/** Objects that differ by `kind`. The error is then about the one that was meant. */
const kinds = (variants: Record<string, [required?: Fields, optional?: Fields]>): Keywords => ({
  ...record({ kind: { enum: Object.keys(variants) } }),
  allOf: Object.entries(variants).map(([kind, [required = {}, optional]]) => ({
    if: record({ kind: { const: kind } }),
    then: record(required, optional),
  })),
});

const expression = kinds({
  literal: [{ value: { type: ['number', 'string', 'boolean', 'null'] } }],
  variable: [{ name: text }],
  field: [{ object: ref('expression'), name: text }],
  index: [{ object: ref('expression'), index: ref('expression') }],
  unary: [{ operator: { enum: ['!', '-'] }, operand: ref('expression') }],
  binary: [
    {
      operator: { enum: ['||', '&&', '==', '!=', '<', '<=', '>', '>=', '+', '-', '*', '/', '%'] },
      left: ref('expression'),
      right: ref('expression'),
    },
  ],
  call: [{ name: text, args: list(ref('expression')) }],
});

const bound = record({ microseconds: { type: 'integer' } }, { strict: flag });
const timing = record(
  {},
  {
    allowed: list(list(record({ clock: text }, { min: bound, max: bound }))),
    resets: list(text),
    within: index,
    after: index,
  },
);

const transition = record(
  {
    action: { enum: ['send', 'receive', 'connect', 'accept', 'disconnect', 'spawn'] },
    peer: text,
    label: text,
    to: index,
    interactions: list(index),
  },
  {
    payload: list(record({ type: text }, { name: text })),
    lane: index,
    assertion: ref('expression'),
    annotations: list(text),
    timing,
    checkpoint: flag,
    retained: flag,
    unreliable: flag,
    weak: flag,
    fallback: flag,
    opening: flag,
  },
);

const transitions = list(ref('transition'));

const state = kinds({
  action: [{ transitions }, { blocks: { ...list(index), minItems: 1 } }],
  end: [],
  idle: [],
  parallel: [{ branches: { ...list(index), minItems: 1 }, next: index }],
  scope: [
    { roles: list(text), body: index, throws: transitions, catches: transitions, next: index },
    { name: text, escape: flag },
  ],
  try: [
    { roles: list(text), body: index, handlers: list(record({ crashed: list(text), region: index })), next: index },
  ],
});

const role = record(
  { name: text, regions: list(record({ lane: index, states: { ...list(state), minItems: 1 } })) },
  { family: record({ name: text, index: { type: 'integer' } }), robust: flag, late: flag },
);

const payloadType = kinds({
  int: [],
  number: [],
  string: [],
  boolean: [],
  bytes: [],
  unknown: [],
  'json-schema': [{ schema: { type: ['object', 'boolean'] } }],
  typescript: [{ export: text, module: text }],
  'standard-schema': [{ export: text, module: text }],
  endpoint: [{ protocol: text, role: text }],
});

const blocks = list(ref('steps'));

const compoundStep = {
  ...record(
    {},
    { choice: blocks, loop: ref('steps'), continue: index, par: blocks, scope: ref('steps'), interrupts: blocks },
  ),
  oneOf: [['choice'], ['loop'], ['continue'], ['par'], ['scope', 'interrupts']].map((required) => ({ required })),
};

const steps = list({ anyOf: [index, { const: 'checkpoint' }, compoundStep] });

const protocol = record(
  {
    name: text,
    file: text,
    roles: { ...list(role), minItems: 1 },
    types: list({ allOf: [record({ name: text }), payloadType] }),
    interactions: list(
      record({ id: index, from: text, to: text, label: text, line: index, column: index }, { file: text }),
    ),
  },
  { recovery: record({ steps: ref('steps'), retained: list(index) }, { alone: flag }) },
);

export const COMPILED_PROTOCOL: Keywords = {
  allOf: [ref('protocol'), record({ hash: text, subprotocols: list(ref('protocol')) })],
  $defs: { protocol, transition, expression, steps },
};
