import type { CompiledProtocol } from './protocol.js';

/** Values for the parameters of a protocol, by name. */
export type Params = Readonly<Record<string, number>>;

/** The whole numbers that a parameter may be. Both ends are included. */
export interface ParamRange {
  /** The least. */
  readonly min: number;
  /** The greatest, if there is one. */
  readonly max?: number;
}

/** A protocol whose parameters are yet to be given. The compiler makes it, and the runtime asks it for each new size. */
export interface Template {
  /** Names the protocol at all its sizes. Like the hash of one size, it covers the meaning only. */
  readonly hash: string;
  /** The parameters, each of which needs a value. */
  readonly ranges: Readonly<Record<string, ParamRange>>;
  /** Gives the verified protocol, or the text that says why there is none of this size. */
  compile(params: Params): CompiledProtocol | string;
}

/** Such as `N = 4, M = 2`. */
export const paramsText = (params: Params): string =>
  Object.entries(params)
    .map(([name, value]) => `${name} = ${value}`)
    .join(', ');
