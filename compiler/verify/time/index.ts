import type { Diagnostics } from '../../diagnostics.js';
import type { GlobalProtocol } from '../../resolve/global.js';

export function verifyTime(
  _global: GlobalProtocol,
  _options: { waitFree?: boolean },
  _diagnostics: Diagnostics,
): void {}
