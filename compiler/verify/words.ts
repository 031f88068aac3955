import { firstInterrupts, firstSteps } from '../../monitor/format/first-steps.js';
import { isTimeout, type Region, type Transition } from '../../monitor/format/machine.js';
import type { Choice, Message } from '../resolve/global.js';

/** `A`, `A and B`, `A, B and C`. A long list ends with the number left out. */
export function listed(items: Iterable<string>, conjunction = 'and'): string {
  const all = [...new Set(items)];
  const shown = all.length > 6 ? [...all.slice(0, 5), `${all.length - 5} more`] : all;
  return shown.length < 2 ? shown.join('') : `${shown.slice(0, -1).join(', ')} ${conjunction} ${shown.at(-1)}`;
}

export const labelText = (label: string): string => `${label}()`;

/** Such as `send quote() to Buyer`. With `tense` set to `s`, it follows a role's name. */
export function actionText({ action, peer, label }: Pick<Transition, 'action' | 'peer' | 'label'>, tense = ''): string {
  const carrying = label && ` with ${labelText(label)}`;
  switch (action) {
    case 'send':
      return `send${tense} ${labelText(label)} to ${peer}`;
    case 'receive':
      if (isTimeout({ action, peer })) return `time${tense} out`;
      return `receive${tense} ${labelText(label)} from ${peer}`;
    case 'connect':
      return `connect${tense} to ${peer}${carrying}`;
    case 'accept':
      return `accept${tense} a connection from ${peer}${carrying}`;
    case 'disconnect':
      return `disconnect${tense} from ${peer}`;
    case 'spawn':
      return `start${tense} ${label}`;
  }
}

/** The name of a block, as its keyword. */
export function blockText(statement: { readonly kind: 'par' | 'scope' | 'try'; readonly escape?: true }): string {
  if (statement.kind !== 'scope') return `\`${statement.kind}\``;
  return statement.escape ? '`loop`' : '`interruptible`';
}

/** Names a block that is one of a state's options, by the least of the steps that begin it. No other option has that step. */
export function blockOptionText(regions: readonly Region[], region: Region, index: number): string {
  const block = region.states[index]!;
  const steps = [...firstSteps(regions, region, block), ...firstInterrupts(block, false)];
  const [first = 'interrupt'] = steps.map((step) => actionText(step)).sort();
  return `begin a block in which it can ${first}`;
}

export function messageText({ kind, from, to, label }: Message): string {
  return `${kind === 'connect' && !label ? 'the connection' : labelText(label)} from ${from} to ${to}`;
}

/** Branches that start with different senders are probably meant to let any of them go first, which a choice cannot say. */
export function mixedChoiceHelp({ at, branches, race }: Choice): string {
  const openings = branches.flatMap(([first]) => (first?.kind === 'message' ? [first] : []));
  const senders = new Set(openings.map(({ from }) => from));
  if (race || senders.size < 2) return '';
  const meetsAll = (role: string): boolean => openings.every(({ from, to }) => role === from || role === to);
  const arbiter = [at, openings[0]!.to, openings[0]!.from].find(meetsAll);
  if (arbiter === undefined) return '; if they all send, in any order, use `par`';
  const line = ({ label, payload, from, to }: Message): string =>
    `{ ${payload ? `${label}(${payload.length > 0 ? '…' : ''})` : label} from ${from} to ${to}; … }`;
  const lines = [...openings.slice(0, 3).map(line), ...(openings.length > 3 ? ['…'] : [])];
  const contenders = [...senders].filter((role) => role !== arbiter);
  return `; to let ${listed(senders, 'or')} go first, write \`race at ${arbiter} ${lines.join(' or ')}\`, and have ${arbiter} tell ${listed(contenders)} the outcome in every branch; to cut a longer exchange short, use \`interruptible\``;
}

/** A long run keeps its start, and its end where things go wrong. */
export function abridged(run: readonly string[]): readonly string[] {
  return run.length <= 60 ? run : [...run.slice(0, 10), `… ${run.length - 50} more steps …`, ...run.slice(-40)];
}
