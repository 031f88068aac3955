import { timingText } from '../../../../monitor/format/timing-text.js';
import { liveBranches } from '../../../project/statements.js';
import type { Block, Choice, GlobalProtocol, Message, Scope, Statement } from '../../../resolve/global.js';
import { conditionTexts, signatureText } from '../../pictures/labels.js';
import type { Arrow, Item, Section } from './items.js';

/** The names of the loops around a statement, by id. */
type Loops = ReadonlyMap<number, string>;

export const sequenceOf = (global: GlobalProtocol): Item[] => itemsOf(global.body, new Map());

const itemsOf = (block: Block, loops: Loops): Item[] => block.map((statement) => itemOf(statement, loops));

function itemOf(statement: Statement, loops: Loops): Item {
  const section = (keyword: string, caption: string, body: Block): Section => ({
    keyword,
    caption,
    items: itemsOf(body, loops),
  });
  switch (statement.kind) {
    case 'message':
    case 'connect':
      return arrowOf(statement);
    case 'disconnect':
      return { kind: 'note', look: 'step', role: statement.roles[0], text: `disconnect from ${statement.roles[1]}` };
    case 'spawn':
      return {
        kind: 'note',
        look: 'step',
        role: statement.role,
        text: `spawn ${statement.protocol} as ${statement.as}`,
      };
    case 'timeout':
      return { kind: 'note', look: 'step', role: statement.role, text: timingText({ after: statement.microseconds }) };
    case 'checkpoint':
      return { kind: 'note', look: 'checkpoint', text: 'checkpoint' };
    case 'continue':
      return { kind: 'note', look: 'continue', text: `continue ${loops.get(statement.target)}` };
    case 'choice':
      return { kind: 'frame', look: 'choice', sections: choiceSections(statement, loops) };
    case 'rec': {
      const items = itemsOf(statement.body, new Map(loops).set(statement.id, statement.name));
      return { kind: 'frame', look: 'rec', sections: [{ keyword: 'rec', caption: statement.name, items }] };
    }
    case 'par': {
      const sections = statement.branches.map(({ body }, index) => section(index === 0 ? 'par' : 'and', '', body));
      return { kind: 'frame', look: 'par', sections };
    }
    case 'scope':
      return { kind: 'frame', look: 'scope', sections: scopeSections(statement, loops) };
    case 'try': {
      const handlers = statement.handlers.map(({ crashed, body }) => section('handle', crashed.join(', '), body));
      return { kind: 'frame', look: 'try', sections: [section('try', '', statement.body), ...handlers] };
    }
  }
}

function choiceSections({ at, branches, weak, race }: Choice, loops: Loops): Section[] {
  return liveBranches(branches).map((branch, index) => {
    const isDefault = weak !== undefined && branches[weak.fallback] === branch;
    return {
      keyword: index > 0 ? 'or' : weak ? 'weak choice' : race ? 'race' : 'choice',
      caption: [index === 0 && `at ${at}`, isDefault && 'default'].filter(Boolean).join(', '),
      items: itemsOf(branch, loops),
    };
  });
}

function scopeSections({ name = '', escape, body, interrupts }: Scope, loops: Loops): Section[] {
  const [first] = body;
  // The body of a `loop` is one `rec`, which needs no second frame.
  const items =
    escape && first?.kind === 'rec'
      ? itemsOf(first.body, new Map(loops).set(first.id, first.name))
      : itemsOf(body, loops);
  const arrows = interrupts
    .filter(({ messages }) => messages.length > 0)
    .map(({ messages }): Arrow => {
      const targets = messages.map(({ to, id }) => ({ role: to, id }));
      return { ...arrowOf(messages[0]!), look: 'interrupt', targets };
    });
  return [
    { keyword: escape ? 'loop' : 'interruptible', caption: name, items },
    { keyword: escape ? 'exit' : 'with', caption: 'at any time', items: arrows },
  ];
}

function arrowOf(message: Message): Arrow {
  const { kind, id, from, to, label, introduces, senderTiming, receiverTiming } = message;
  const signature = signatureText(message);
  const windows = [senderTiming, receiverTiming].map((timing) => (timing ? timingText(timing) : ''));
  return {
    kind: 'arrow',
    look: kind === 'connect' ? 'connect' : message.unreliable ? 'unreliable' : 'message',
    from,
    targets: [{ role: to, id }],
    text: introduces ? 'introduces' : kind === 'connect' ? `${label && signature} connect`.trim() : signature,
    number: id,
    ...(windows.some(Boolean) && { windows: windows as [string, string] }),
    notes: conditionTexts({ ...message, assertion: message.senderAssertion ?? message.receiverAssertion }),
  };
}
