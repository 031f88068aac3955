import type { ComponentChildren, VNode } from 'preact';
import { useId } from 'preact/hooks';

interface Choice {
  readonly label: string;
  readonly options: readonly string[];
  readonly index: number;
  readonly onPick: (index: number) => void;
}

export function Picker({ label, options, index, onPick }: Choice): VNode {
  const id = useId();
  return (
    <span class="picker">
      <label for={id}>{label}</label>
      <select id={id} value={index} onChange={(event) => onPick(event.currentTarget.selectedIndex)}>
        {options.map((option, at) => (
          <option key={at} value={at}>
            {option}
          </option>
        ))}
      </select>
    </span>
  );
}

/** Radio buttons underneath, so that the group is one stop for Tab and the arrow keys move within it. */
export function Options({ label, options, index, onPick, look }: Choice & { look: 'list' | 'segments' }): VNode {
  const name = useId();
  return (
    <div class={`options ${look}`} role="radiogroup" aria-label={label}>
      {options.map((option, at) => (
        <label key={at}>
          <input type="radio" name={name} checked={at === index} onChange={() => onPick(at)} />
          {option}
        </label>
      ))}
    </div>
  );
}

export function Toggle(props: { on: boolean; onChange: (on: boolean) => void; children: ComponentChildren }): VNode {
  return (
    <label class="toggle">
      <input type="checkbox" checked={props.on} onChange={(event) => props.onChange(event.currentTarget.checked)} />
      {props.children}
    </label>
  );
}

/** For a container of many `data-stop` buttons, which stay out of Tab's way: Up, Down, Home and End pick among them. */
export function walkStops(event: KeyboardEvent): void {
  const stops = [...(event.currentTarget as HTMLElement).querySelectorAll<HTMLElement>('[data-stop]')];
  const focused = stops.indexOf(event.target as HTMLElement);
  const from = focused >= 0 ? focused : stops.findIndex((stop) => stop.ariaPressed === 'true');
  const targets = new Map([
    ['ArrowDown', Math.min(from + 1, stops.length - 1)],
    ['ArrowUp', Math.max(from - 1, 0)],
    ['Home', 0],
    ['End', stops.length - 1],
  ]);
  const next = stops[targets.get(event.key) ?? -1];
  if (!next || event.altKey || event.metaKey || event.ctrlKey) return;
  event.preventDefault();
  next.focus();
  next.click();
}

export const classes = (...names: readonly (string | false | undefined)[]): string => names.filter(Boolean).join(' ');
