import type { Role } from '../../monitor/format/machine.js';
import type { Diagnostics } from '../diagnostics.js';
import type { GlobalProtocol } from '../resolve/global.js';

export interface VerifyOptions {
  /** A role that starves only if some branch is never chosen is an error, and not a warning. */
  readonly unfair?: boolean;
}

export function verify(
  _global: GlobalProtocol,
  _roles: Role[],
  _options: VerifyOptions,
  _diagnostics: Diagnostics,
): void {}
