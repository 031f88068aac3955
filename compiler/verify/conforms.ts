import type { Role } from '../../monitor/format/machine.js';
import type { Diagnostics } from '../diagnostics.js';
import type { LocalProtocol } from '../resolve/global.js';

export function checkLocal(_local: LocalProtocol, _role: Role, _expected: Role, _diagnostics: Diagnostics): void {}
