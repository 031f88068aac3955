import { figureOf, machineTitle, type Figure, type RoleMachine, type Vertex } from './figure.js';

/** One Mermaid state diagram, with a composite state for each machine. */
export function machinesMermaid(machines: readonly RoleMachine[]): string {
  const lines = machines.flatMap((machine, index) =>
    composite(`m${index}`, machineTitle(machine), regionLines(figureOf(machine.role), `m${index}`)),
  );
  return `${['stateDiagram-v2', ...indent(lines)].join('\n')}\n`;
}

function regionLines({ vertices, arrows }: Figure, prefix: string): string[] {
  const ids = vertices.map(({ name }) => `${prefix}_${name.replace('.', '_')}`);
  return [
    ...vertices.flatMap((vertex, index) => vertexLines(vertex, ids[index]!, prefix)),
    ...ids.slice(0, 1).map((id) => `[*] --> ${id}`),
    ...arrows.map(({ from, to, lines }) => {
      const label = lines.map(({ text }) => escape(text)).join('<br>');
      return `${ids[from]} --> ${ids[to]}${label && ` : ${label}`}`;
    }),
    ...ids.filter((_, index) => vertices[index]!.kind === 'end').map((id) => `${id} --> [*]`),
  ];
}

function vertexLines({ name, kind, title, parts }: Vertex, id: string, prefix: string): string[] {
  if (title === undefined) return [`state "${name}${kind === 'idle' ? ' idle' : ''}" as ${id}`];
  const inside = parts.flatMap(({ caption, figure }, index) => {
    const lines = regionLines(figure, prefix);
    if (caption !== undefined) return composite(`${id}_level${index}`, caption, lines);
    return index === 0 ? lines : ['--', ...lines];
  });
  return composite(id, title, inside);
}

function composite(id: string, title: string, lines: readonly string[]): string[] {
  const head = `state "${escape(title)}" as ${id}`;
  return lines.length === 0 ? [head] : [`${head} {`, ...indent(lines), '}'];
}

const indent = (lines: readonly string[]): string[] => lines.map((line) => `  ${line}`);

/** A label is Mermaid syntax, Markdown and HTML at once, so all but the plainest characters become entity codes. */
function escape(text: string): string {
  // `direction TB` is a statement wherever it stands in a line.
  return text.replace(/[^\p{L}\p{N} (),.!?=+/]|(?<=direction) /giu, (character) => `#${character.codePointAt(0)};`);
}
