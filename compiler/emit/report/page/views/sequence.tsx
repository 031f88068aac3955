import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { arrowsOf, type Arrow } from '../../chart/items.js';
import { Chart } from '../chart.js';
import { Code } from '../code.js';
import { Toggle } from '../controls.js';
import type { ViewProps } from './props.js';

const LOOKS: readonly Arrow['look'][] = ['connect', 'unreliable', 'interrupt'];

export function SequenceView({ subject: { protocol, sequence, places }, sources }: ViewProps): VNode {
  const [picked, onPick] = useState<number>();
  const [showsSource, setShowsSource] = useState(true);
  const [file, line, endLine] = places[picked ?? 0]!;
  const { name, text } = sources[file]!;
  const arrows = useMemo(() => arrowsOf(sequence), [sequence]);
  const toolbar = (
    <>
      <p class="hint">Pick a message to find it in the source.</p>
      <ul class="legend">
        {LOOKS.filter((look) => arrows.some((arrow) => arrow.look === look)).map((look) => (
          <li key={look}>
            <i class={`sample ${look}`} /> {look}
          </li>
        ))}
        {arrows.some(({ windows }) => windows) && (
          <li>
            <code class="time">[x &lt; 1s]</code> when that end may act
          </li>
        )}
      </ul>
      <Toggle on={showsSource} onChange={setShowsSource}>
        Source
      </Toggle>
    </>
  );
  return (
    <>
      <Chart
        label="Sequence diagram"
        of="protocol"
        roles={protocol.roles}
        items={sequence}
        picking={{ picked, onPick }}
        toolbar={toolbar}
      />
      <aside class="panel wide" hidden={!showsSource}>
        <h2 class="toolbar">{picked === undefined ? name : `${name}:${line}`}</h2>
        <Code label="Source" text={text} marked={[line, endLine]} />
      </aside>
    </>
  );
}
