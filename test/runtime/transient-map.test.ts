import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TransientMap } from '../../runtime/core/transient-map.js';

test('it acts as a Map does, also while it is being read', () => {
  const edits = fc.array(fc.tuple(fc.constantFrom('set', 'delete', 'next'), fc.nat(4)), { size: 'medium' });
  const property = fc.property(edits, (edits) => {
    const [ours, model] = [new TransientMap<number, object>(), new Map<number, object>()];
    const [read, readModel] = [ours.values(), model.values()];
    for (const [index, [edit, key]] of edits.entries()) {
      if (edit === 'next') expect(read.next()).toEqual(readModel.next());
      else for (const map of [ours, model]) map[edit](key, { index });
      expect([ours.size, ours.get(key), [...ours.values()]]).toEqual([model.size, model.get(key), [...model.values()]]);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});
