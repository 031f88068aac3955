import type { Role } from './machine.js';
import type { RecoveryGraph } from './recovery.js';

export const FORMAT_VERSION = 1;

/** What the compiler writes and everything else reads. It is plain JSON. */
export interface CompiledProtocol extends Protocol {
  /** The version of this JSON format. */
  readonly format: typeof FORMAT_VERSION;
  /** Covers the meaning only, so comments, layout and file names do not change it. */
  readonly hash: string;
  /** Every other protocol that `new` can start from here, at any depth. */
  readonly subprotocols: readonly Protocol[];
}

export interface Protocol {
  /** The name in the protocol's header. */
  readonly name: string;
  /** The source file's name without its folder, for messages. */
  readonly file: string;
  /** In the order of the header, with families expanded. */
  readonly roles: readonly Role[];
  /** The payload types that its messages refer to. */
  readonly types: readonly PayloadType[];
  /** The interaction with id `n` is at index `n - 1`. */
  readonly interactions: readonly Interaction[];
  /** Absent when the protocol is a hand-written local one. */
  readonly recovery?: RecoveryGraph;
}

/** One message of the global protocol, after expansion. An interrupt counts once for each receiver. */
export interface Interaction {
  readonly id: number;
  readonly from: string;
  readonly to: string;
  readonly label: string;
  readonly line: number;
  readonly column: number;
  /** Set when the statement comes from an imported file. */
  readonly file?: string;
}

export type BuiltInType = 'int' | 'number' | 'string' | 'boolean' | 'bytes';

export type PayloadType = { readonly name: string } & (
  | { readonly kind: BuiltInType | 'unknown' }
  /** The schema is self-contained: references to other files are already bundled into it. */
  | { readonly kind: 'json-schema'; readonly schema: unknown }
  /** `module` is as written in the file that declares it. */
  | { readonly kind: 'typescript'; readonly export: string; readonly module: string }
  /** The schema is a value that the module exports. The stub imports it, and the JSON does not hold it. */
  | { readonly kind: 'standard-schema'; readonly export: string; readonly module: string }
  /** A delegated endpoint, written `Game@Player`. */
  | { readonly kind: 'endpoint'; readonly protocol: string; readonly role: string }
);
