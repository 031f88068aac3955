import { MarkupKind, type Hover } from 'vscode-languageserver';
import type { Protocol } from '../../monitor/format/protocol.js';
import { rowOf } from '../../monitor/recovery/table.js';
import type { Analysed, Analysis } from '../analyse.js';
import { contains, type Span } from '../diagnostics.js';
import type { Module } from '../resolve/module.js';
import { loopVariablesOf, walk } from '../syntax/walk.js';
import { occurrenceAt, type Occurrence } from './occurrences.js';
import { rangeOf } from './workspace.js';

const MOST_PROTOCOLS = 3;
const MOST_ROLES = 8;

/** Over a message, who is affected by a crash there. Over a type, constant, protocol or loop variable, its declaration. */
export function hoverAt(analysis: Analysis, offset: number): Hover | undefined {
  const { modules } = analysis.resolution;
  const occurrence = occurrenceAt(modules, offset);
  const declaration = occurrence && declarationText(analysis, occurrence);
  if (declaration) return hover(asCode(declaration), occurrence.module.source.span(occurrence.name));
  const cursor = modules[0]?.source.span({ start: offset, end: offset });
  const sections = analysis.protocols.flatMap((protocol) => (cursor && crashesAt(protocol, cursor)) ?? []);
  const shown = sections.slice(0, MOST_PROTOCOLS).map(({ text }) => text);
  return sections[0] && hover(shown.join('\n\n'), sections[0].span);
}

/** A statement may stand for many interactions. The first and the last show the range. */
function crashesAt({ global, compiled }: Analysed, cursor: Span): { text: string; span: Span } | undefined {
  const messages = compiled.recovery ? global.messages.filter(({ span }) => contains(span, cursor)) : [];
  if (messages.length === 0) return undefined;
  const parts = [...new Set([messages[0]!, messages.at(-1)!])].map(({ id, from, to, label }) => {
    const lines = [from, to].map((role) => {
      const resets = [...rowOf(compiled, { role, at: id }).resets];
      const listed = resets
        .slice(0, MOST_ROLES)
        .map(([name, target]) => `\`${name}\` back to ${placeOf(compiled, target)}`);
      if (resets.length > MOST_ROLES) listed.push(`and ${resets.length - MOST_ROLES} more`);
      return `- A crash of \`${role}\` affects ${resets.length} of ${compiled.roles.length} roles: ${listed.join(', ')}`;
    });
    return [`Interaction ${id} of \`${compiled.name}\`: \`${label}() from ${from} to ${to}\``, '', ...lines].join('\n');
  });
  if (messages.length > 2) parts.push(`These are the first and last of its ${messages.length} interactions.`);
  return { text: parts.join('\n\n'), span: messages[0]!.span };
}

function placeOf({ interactions }: Protocol, id: number): string {
  const { label, line, file } = interactions[id - 1]!;
  return `\`${label}()\` (${file === undefined ? 'line ' : `\`${file}\`:`}${line})`;
}

const hover = (value: string, span: Span): Hover => ({
  contents: { kind: MarkupKind.Markdown, value },
  range: rangeOf(span),
});

/** Indented code has no closing mark that the user's text could forge. */
const asCode = (text: string): string => text.replace(/^/gm, '    ');

function declarationText({ resolution }: Analysis, { definition, declaration }: Occurrence): string | undefined {
  const module = resolution.modules.find(({ source }) => source.file === declaration?.file);
  if (!module) return undefined;
  const { source } = module;
  switch (definition?.kind) {
    case 'type':
    case 'sig': {
      const { kind, language, foreignName, origin, name } = definition;
      return `${kind} <${language}> "${foreignName.text}" from "${origin.text}" as ${name.text};`;
    }
    case 'const':
      return `const ${definition.name.text} = ${source.slice(definition.value)};`;
    case 'protocol':
      return source.slice({ start: definition.start, end: definition.body.start }).trim();
    default:
      return definition ? undefined : loopHeading(module, declaration!);
  }
}

/** The heading of the loop that declares a variable at this place. */
function loopHeading({ tree, source }: Module, place: Span): string | undefined {
  let heading: string | undefined;
  for (const declaration of tree.declarations.filter((one) => one.kind === 'protocol')) {
    walk(declaration.body, (statement) => {
      if (statement.kind === 'rec' && loopVariablesOf(statement).some(({ name }) => contains(source.span(name), place)))
        heading = source.slice({ start: statement.start, end: statement.variables!.end });
    });
  }
  return heading;
}
