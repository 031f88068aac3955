import { expect, test } from 'vitest';
import { expectRoundTrip } from '../project/round-trip.js';
import { analyseFile, analyseReferenceFile, expectations, protocolFilesIn, sharedPath } from './files.js';

test('every local protocol that we print compiles to the same machine', () => {
  const others = ['cases', 'conformance/dialects'].flatMap((folder) =>
    protocolFilesIn(folder).map((name) => analyseFile(sharedPath(folder, name))),
  );
  const protocols = [...expectations().map((entry) => analyseReferenceFile(entry)), ...others]
    .flatMap((result) => result.protocols)
    .filter(({ global }) => !('self' in global));
  expect(protocols.length).toBeGreaterThan(200);
  protocols.forEach(expectRoundTrip);
});
