// How `check` says which sizes it has tried.
import { append } from '../compiler/collections.js';
import type { Trial } from '../compiler/sizes/trials.js';

/** A line for each protocol, such as `Ring: tried N = 1 (too small), 2, 3`, or `Grid: tried N×M = 1×1, 1×2`. */
export function trialLines(trials: readonly Trial[]): string[] {
  const byProtocol = new Map<string, Trial[]>();
  for (const trial of trials) append(byProtocol, trial.protocol, trial);
  return [...byProtocol].map(
    ([protocol, own]) =>
      `  ${protocol}: tried ${Object.keys(own[0]!.params).join('×')} = ${own.map(sizeText).join(', ')}`,
  );
}

const sizeText = ({ params, verdict }: Trial): string =>
  Object.values(params).join('×') + (verdict === 'valid' ? '' : ` (${verdict.replace('-', ' ')})`);
