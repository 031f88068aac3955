import type { Transition } from '../../monitor/format/machine.js';
import type { Message } from '../resolve/global.js';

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

export function messageText({ kind, from, to, label }: Message): string {
  return `${kind === 'connect' && !label ? 'the connection' : labelText(label)} from ${from} to ${to}`;
}

/** A long run keeps its start, and its end where things go wrong. */
export function abridged(run: readonly string[]): readonly string[] {
  return run.length <= 60 ? run : [...run.slice(0, 10), `… ${run.length - 50} more steps …`, ...run.slice(-40)];
}
