import { h, type VNode } from 'preact';
import { useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import type { Role } from '../../../../monitor/format/machine.js';
import { drawFigure, type Drawing } from '../../pictures/draw.js';
import { figureOf } from '../../pictures/figure.js';
import { TooLargeToDraw } from '../../pictures/layout.js';
import type { Markup } from '../../pictures/markup.js';

/** A wide machine shrinks to fit, but scrolls rather than become smaller than this. */
const SMALLEST_SCALE = 0.72;

/** `current` names the states to highlight. */
export function MachinePicture({ role, current = [] }: { role: Role; current?: readonly string[] }): VNode {
  const drawing = useMemo(() => tryToDraw(role), [role]);
  const box = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    const focus = current.length > 0 ? '.current:not(:has(.current))' : '.tip';
    box.current?.querySelector(focus)?.scrollIntoView({ block: 'nearest', inline: 'center' });
  }, [role, current.join()]);
  if (drawing instanceof TooLargeToDraw) return <p class="empty">Not drawn: {drawing.message}.</p>;

  const { width, height, markup } = drawing;
  const names = new Set<unknown>(current);
  const nodeOf = (part: Markup | string): VNode | string => {
    if (typeof part === 'string') return part;
    const { tag, attributes, children } = part;
    const highlight = names.has(attributes['data-state']) && { class: `${attributes['class']} current` };
    return h(tag, { ...attributes, ...highlight }, children.map(nodeOf));
  };
  return (
    <div class="canvas" ref={box} tabIndex={0} role="group" aria-label={`Machine of ${role.name}`}>
      <svg
        class="machine"
        viewBox={`0 0 ${width} ${height}`}
        style={{ maxWidth: `${width}px`, minWidth: `${width * SMALLEST_SCALE}px` }}
      >
        {markup.map(nodeOf)}
      </svg>
    </div>
  );
}

function tryToDraw(role: Role): Drawing | TooLargeToDraw {
  try {
    return drawFigure(figureOf(role));
  } catch (error) {
    if (error instanceof TooLargeToDraw) return error;
    throw error;
  }
}

export function MachineLegend(): VNode {
  return (
    <ul class="legend">
      <li>
        <code class="send">B!m()</code> send
      </li>
      <li>
        <code class="receive">B?m()</code> receive
      </li>
      <li>
        <i class="sample interrupt" /> interrupt
      </li>
    </ul>
  );
}
