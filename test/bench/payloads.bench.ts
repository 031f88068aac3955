// Checks payloads against JSON Schemas, beside Ajv, which makes code from text.
import { Ajv2020 } from 'ajv/dist/2020.js';
import { faultFinder } from '../../monitor/json-schema/index.js';
import type { Keywords } from '../../monitor/json-schema/schema.js';
import { printTable, race } from './measure.js';

const record = (properties: Record<string, Keywords>): Keywords => ({
  type: 'object',
  required: Object.keys(properties),
  additionalProperties: false,
  properties,
});
const line = record({
  sku: { type: 'string', pattern: '^[A-Z]+-\\d+$' },
  count: { type: 'integer', minimum: 1 },
  price: { type: 'number' },
});
const lineOf = (index: number) => ({ sku: `TEA-${index}`, count: index + 1, price: index / 4 });
const order = record({ id: { type: 'string', maxLength: 40 }, lines: { type: 'array', items: line } });
const event = { oneOf: [...'abcdefgh'].map((kind) => record({ kind: { const: kind }, at: { type: 'number' } })) };

const CASES: [string, Keywords, (index: number) => unknown, number][] = [
  ['3 fields', line, lineOf, 500_000],
  ['20 lines', order, (id) => ({ id: `o${id}`, lines: Array.from({ length: 20 }, (_, at) => lineOf(at)) }), 50_000],
  ['8 variants', event, (at) => ({ kind: 'abcdefgh'[at % 8], at }), 500_000],
];

const rows = [];
for (const [payload, schema, valueOf, count] of CASES) {
  const values = Array.from({ length: 64 }, (_, index) => valueOf(index));
  const [faultIn, ajv] = [faultFinder(schema, 'it'), new Ajv2020({ strict: false }).compile(schema)];
  const repeat = (passes: (value: unknown) => boolean) => () => {
    for (let index = 0; index < count; index++) if (!passes(values[index % 64])) throw new Error('It is refused.');
  };
  const times = await race({ ours: repeat((value) => !faultIn(value)), ajv: repeat(ajv) });
  rows.push({ payload, 'ns a check': (times.ours * 1e6) / count, 'ns with Ajv': (times.ajv * 1e6) / count });
}
printTable('Checking a payload against its JSON Schema', rows);
