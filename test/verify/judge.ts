import { analyse } from '../../compiler/analyse.js';
import { exhaustiveFault } from '../support/exhaustive.js';

/** Compiles each source, and lists those that are accepted although an exhaustive search finds a fault. */
export function judge(sources: Iterable<string>) {
  const verdicts = { total: 0, accepted: 0, wronglyAccepted: [] as string[] };
  for (const text of sources) {
    verdicts.total++;
    const [protocol] = analyse(text).protocols;
    if (!protocol) continue;
    verdicts.accepted++;
    const fault = exhaustiveFault(protocol.compiled.roles, 2, protocol.global);
    if (fault) verdicts.wronglyAccepted.push(`${text}\n${fault}`);
  }
  return verdicts;
}
