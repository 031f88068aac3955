import { figureOf, machineTitle, type Figure, type RoleMachine, type Vertex } from './figure.js';

/** One Graphviz graph, with a cluster for each machine when there are several. */
export function machinesDot(machines: readonly RoleMachine[]): string {
  const bodies = machines.map((machine, index) => [
    `label=${quote(machineTitle(machine))};`,
    ...regionLines(figureOf(machine.role), machines.length > 1 ? `${index}/` : ''),
  ]);
  const lines = group('digraph machines', [
    'graph [compound=true, labelloc=t, style=rounded, fontname="Helvetica"];',
    'node [shape=circle, fontname="Helvetica", fontsize=10, width=0.35, margin=0];',
    'edge [fontname="Helvetica", fontsize=11];',
    ...(bodies.length === 1 ? bodies[0]! : bodies.flatMap((body, index) => cluster(`machine ${index}`, body))),
  ]);
  return `${lines.join('\n')}\n`;
}

function regionLines({ vertices, arrows }: Figure, prefix: string): string[] {
  const [initial] = vertices;
  if (!initial) return [];
  const start = quote(`${prefix}start ${initial.name}`);
  // Graphviz has no edges between clusters. An edge goes to a node inside, and is cut off at the border.
  const border = (end: 'ltail' | 'lhead', { name, title }: Vertex): string[] =>
    title === undefined ? [] : [`${end}=${quote(`cluster ${prefix}${name}`)}`];
  const edge = (from: string, to: string, attributes: readonly string[]): string =>
    `${from} -> ${to}${attributes.length > 0 ? ` [${attributes.join(', ')}]` : ''};`;

  return [
    `${start} [shape=point, width=0.1];`,
    ...vertices.flatMap((vertex) => vertexLines(vertex, prefix)),
    edge(start, quote(prefix + initial.name), border('lhead', initial)),
    ...arrows.map(({ from, to, interrupt, lines }) => {
      const [tail, head] = [vertices[from]!, vertices[to]!];
      return edge(quote(prefix + tail.name), quote(prefix + head.name), [
        ...(lines.length > 0 ? [`label=${quote(lines.map(({ text }) => text).join('\n'))}`] : []),
        ...(interrupt ? ['style=dashed'] : []),
        ...(from === to ? [] : [...border('ltail', tail), ...border('lhead', head)]),
      ]);
    }),
  ];
}

function vertexLines({ name, kind, title, parts }: Vertex, prefix: string): string[] {
  const id = prefix + name;
  if (title === undefined) {
    const look = kind === 'end' ? ', shape=doublecircle' : kind === 'idle' ? ', style=dashed' : '';
    return [`${quote(id)} [label=${quote(name)}${look}];`];
  }
  const inside = parts.flatMap(({ caption = '', figure }, index) => {
    const lines = regionLines(figure, prefix);
    if (parts.length === 1) return lines;
    return cluster(`${id} part ${index}`, [`label=${quote(caption)};`, 'style=dashed;', ...lines]);
  });
  return cluster(id, [
    `label=${quote(title)};`,
    'style=rounded;',
    `${quote(id)} [label=${quote(name)}, shape=box, height=0.25];`,
    ...inside,
  ]);
}

const cluster = (name: string, lines: readonly string[]): string[] =>
  group(`subgraph ${quote(`cluster ${name}`)}`, lines);

const group = (head: string, lines: readonly string[]): string[] => [
  `${head} {`,
  ...lines.map((line) => `  ${line}`),
  '}',
];

/** Graphviz reads backslash escapes and HTML entities in a label. */
export function quote(text: string): string {
  const escaped = text.replace(/["\\]/g, '\\$&').replace(/&(?=#?\w+;)/g, '&amp;');
  return `"${escaped.replaceAll('\n', '\\n')}"`;
}
