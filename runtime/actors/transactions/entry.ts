import type { Signature } from '../../core/reference.js';
import { Definition } from '../definition.js';
import { READ_STATE, WRITE_STATE, type Claim } from './claims.js';

/** What a call locks as it begins. In an actor with tables, even the state is locked only when it is used. */
export function entryClaim(type: Signature | undefined, method: string): Claim {
  if (!(type instanceof Definition) || type.tables.size > 0) return {};
  return type.queries.has(method) ? READ_STATE : WRITE_STATE;
}
