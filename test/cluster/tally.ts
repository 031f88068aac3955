import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { CompiledProtocol, Endpoint } from '../../runtime/index.js';

export const fixture = (file: string) => readFileSync(join(import.meta.dirname, '../compatibility/v1', file), 'utf8');

export const Tally: CompiledProtocol = JSON.parse(fixture('store.protocol.json'));

/** `measure` is the effect that gives each of six values. */
export const source = (measure: (index: number) => number | Promise<number>) => async (me: Endpoint) => {
  for (let index = (me.saved as number | undefined) ?? 0; index < 6; index++) {
    if (index % 2 === 0) me.save(index);
    await me.send('Sink', 'item', await me.effect('measure', () => measure(index)), Buffer.of(index));
  }
  await me.send('Sink', 'end');
};

export const sink = (onItem: (value: number, note: Buffer) => unknown) => async (me: Endpoint) => {
  for (let message; (message = await me.receive()).label === 'item';)
    await onItem(...(message.payload as [number, Buffer]));
};
