import type { Role } from '../../monitor/format/machine.js';
import type { GlobalProtocol } from '../resolve/global.js';

export function localProtocolText(_global: GlobalProtocol, _role: Role): string {
  throw new Error('Local protocols cannot be printed yet.');
}
