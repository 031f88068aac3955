import type { Analysis } from '../compiler/analyse.js';
import type { Proof, Tally } from '../compiler/prove/index.js';
import { UserError } from './command.js';
import { needing } from './peers.js';

export const DEFAULT_SECONDS = 10;
const MOST_SECONDS = 86_400;

export interface Prover {
  prove(analysis: Analysis): Promise<Proof>;
  close(): Promise<void>;
}

/** Nothing of the prover is loaded before this is called. */
export async function loadProver(protocol: string | undefined, seconds: number = DEFAULT_SECONDS): Promise<Prover> {
  if (!(seconds > 0 && seconds <= MOST_SECONDS))
    throw new UserError(`--prove-timeout takes a number of seconds above 0 and up to ${MOST_SECONDS}`);
  const { Z3 } = await needing('z3-solver', import('../compiler/prove/z3.js'));
  const { prove } = await import('../compiler/prove/index.js');
  const solver = new Z3();
  return { prove: (analysis) => prove(analysis, { solver, seconds, protocol }), close: () => solver.close() };
}

export function tallyText({ proved, refuted, unknown, allowed }: Tally): string {
  const counts = Object.entries({ proved, refuted, unknown, 'unknown but allowed': allowed });
  const parts = counts.filter(([, count]) => count > 0).map(([verdict, count]) => `${count} ${verdict}`);
  return parts.join(', ') || '0 proved';
}
