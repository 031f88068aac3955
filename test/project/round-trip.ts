import { expect } from 'vitest';
import { localProtocolText } from '../../compiler/project/local.js';
import type { GlobalProtocol } from '../../compiler/resolve/global.js';
import { firstDifference } from '../../compiler/verify/conforms.js';
import type { Protocol } from '../../monitor/format/protocol.js';
import { roleOf } from '../verify/check.js';

/** Each role's printed local protocol compiles to the machine that it was printed from. */
export function expectRoundTrip({ global, compiled }: { global: GlobalProtocol; compiled: Protocol }) {
  for (const role of compiled.roles) {
    const text = localProtocolText(global, role);
    const again = roleOf(text, role.name);
    expect(firstDifference(again, role), text).toBeUndefined();
    expect(again.late).toBe(role.late);
  }
}
