import type { Protocol } from '../../monitor/format/protocol.js';
import { flowOf, spread, type Point } from '../../monitor/recovery/flow.js';
import { graphOf, undoneBy, type FailurePoint } from '../../monitor/recovery/table.js';
import { quote } from '../emit/pictures/dot.js';
import { labelText } from '../verify/words.js';

/**
 * The dependency graph, for Graphviz. An arrow leads from an interaction to the next one of the role that it is named
 * after. It is bold where a rollback also runs backwards: from a send to the receive before it. What the `marked`
 * failures undo is filled in.
 */
export function dependencyDot(protocol: Protocol, marked: readonly FailurePoint[]): string {
  const { name, interactions } = protocol;
  const { steps, retained, alone } = graphOf(protocol);
  const undone = new Set(marked.flatMap((failure) => [...undoneBy(protocol, failure)]));
  const kept = new Set(retained);
  const nodes = interactions.map(({ id, from, to, label }) => {
    const text = `#${id} ${kept.has(id) ? 'retained ' : ''}${labelText(label)}\n${from} → ${to}`;
    const fill = undone.has(id) ? ', style="rounded,filled", fillcolor="#fbd5c8"' : '';
    return `${id} [label=${quote(text)}${fill}${marked.some(({ at }) => at === id) ? ', penwidth=3' : ''}];`;
  });

  const idsOf = ({ ids }: Point, role: string): number[] =>
    ids.filter((id) => interactions[id - 1]!.from === role || interactions[id - 1]!.to === role);
  const arrowsFrom = (start: Point, id: number, role: string): string[] => {
    const onward = (point: Point): Point[] => (idsOf(point, role).length > 0 ? [] : point.after);
    const unchecked = spread(start.after, (point) => (point.kind === 'checkpoint' ? [] : onward(point)));
    return [...spread(start.after, onward)].flatMap((point) =>
      idsOf(point, role).map((next) => {
        const feeds = interactions[id - 1]!.to === role && interactions[next - 1]!.from === role;
        const style = !unchecked.has(point) ? 'dashed' : feeds ? 'bold' : 'solid';
        return `${id} -> ${next} [label=${quote(role)}, style=${style}];`;
      }),
    );
  };
  const arrows = flowOf(steps).points.flatMap((point) =>
    point.ids.flatMap((id) =>
      [interactions[id - 1]!.from, interactions[id - 1]!.to].flatMap((role) => arrowsFrom(point, id, role)),
    ),
  );

  const legend = alone
    ? 'a failed role replays alone, so nothing depends on anything'
    : 'bold: the send may use what was received; dashed: a checkpoint lies between';
  const lines = [
    `graph [label=${quote(`${name}\n${legend}`)}, labelloc=t, fontname="Helvetica"];`,
    'node [shape=box, style=rounded, fontname="Helvetica", fontsize=11];',
    'edge [fontname="Helvetica", fontsize=10];',
    ...nodes,
    ...arrows,
  ];
  return `digraph ${quote(name)} {\n${lines.map((line) => `  ${line}\n`).join('')}}\n`;
}
