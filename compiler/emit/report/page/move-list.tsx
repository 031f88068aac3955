import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { durationText } from '../../../../monitor/format/timing-text.js';
import { moveText, type Move } from '../simulation/moves.js';

export function MoveList({
  moves,
  now,
  onPick,
}: {
  moves: readonly Move[];
  now: number;
  onPick: (move: Move) => void;
}): VNode {
  const list = useRef<HTMLDivElement>(null);
  const hadFocus = list.current?.contains(document.activeElement);
  // The move that was picked is usually gone, and would take the focus with it.
  useLayoutEffect(() => {
    if (hadFocus && !list.current!.contains(document.activeElement))
      (list.current!.querySelector('button') ?? list.current!).focus();
  });
  const ordered = moves.toSorted((a, b) => rankOf(a) - rankOf(b));
  return (
    <div class="block grows" ref={list} tabIndex={-1}>
      <h2>What the monitors allow now</h2>
      {moves.length === 0 && <p class="hint">Nothing.</p>}
      <ul class="cards">
        {ordered.map((move) => (
          <li>
            <button
              class={`move ${move.kind}`}
              disabled={move.late !== undefined}
              title={move.late}
              onClick={() => onPick(move)}
            >
              <b>{move.role}</b> <span>{moveText(move)}</span>
              {move.time > now && <small> at {durationText(move.time)}</small>}
              {move.late && <small> too late</small>}
            </button>
          </li>
        ))}
      </ul>
    </div>
  );
}

/** Interrupts come first, where they keep their place from step to step. The rest follow the protocol's text. */
function rankOf(move: Move): number {
  if (move.kind === 'interrupt') return -1;
  return move.kind === 'leave' ? 0 : (move.edge.transition.interactions[0] ?? 0);
}
