import type { Store } from '../../runtime/cluster/index.js';
import { cleanUp, freshName } from '../cluster/services.js';

/** A store that counts the characters of its calls and answers. */
export function metered(store: Store, meter: { characters: number; isOn: boolean }): Store {
  const size = (value: unknown) =>
    JSON.stringify(value, (_, part) => (part instanceof Map ? [...part] : part))?.length ?? 0;
  const wrap = ([name, call]: [string, unknown]) => {
    if (typeof call !== 'function' || name === 'watch') return [name, call];
    const counted = (args: unknown[]) => (answer: unknown) => ((meter.characters += size(args) + size(answer)), answer);
    return [name, (...args: unknown[]) => (meter.isOn ? call(...args).then(counted(args)) : call(...args))];
  };
  return { connect: async (options) => Object.fromEntries(Object.entries(await store.connect(options)).map(wrap)) };
}

/** Runs a task so many times, with so many at once. */
export async function inLanes(lanes: number, count: number, task: (index: number) => Promise<unknown>) {
  let next = 0;
  const lane = async () => {
    while (next < count) await task(next++);
  };
  await Promise.all(Array.from({ length: lanes }, lane));
}

/** How many times a second a task ends, with so many at once, over so many milliseconds. */
export async function rateOf(lanes: number, duration: number, task: () => Promise<unknown>) {
  const start = performance.now();
  let count = 0;
  const lane = async () => {
    for (; performance.now() < start + duration; count++) await task();
  };
  await Promise.all(Array.from({ length: lanes }, lane));
  return (count * 1000) / (performance.now() - start);
}

export async function withSchema(task: (schema: string) => Promise<void>) {
  const schema = freshName();
  try {
    await task(schema);
  } finally {
    await cleanUp(schema);
  }
}

/** `SCRIBBLE_SCALE=10` has ten times as much going on at once. */
export const SCALE = Number(process.env['SCRIBBLE_SCALE'] ?? 1);

/** `SCRIBBLE_PARTS` picks some tables of a benchmark, by their names. */
export const isWanted = (part: string) => (process.env['SCRIBBLE_PARTS'] ?? part).split(',').includes(part);
