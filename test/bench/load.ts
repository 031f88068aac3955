import type { Store } from '../../runtime/cluster/index.js';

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
