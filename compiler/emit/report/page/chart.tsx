import type { ComponentChildren, RefObject, VNode } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { Role } from '../../../../monitor/format/machine.js';
import { foldedColumns, openColumns, withGaps } from '../chart/fold.js';
import type { Arrow, Item } from '../chart/items.js';
import { spacingOf } from '../chart/spacing.js';
import { classes, Toggle, walkStops } from './controls.js';
import { Rows, type Decoration } from './rows.js';

const RIGHT_PADDING = 20;

interface Props extends Decoration {
  readonly label: string;
  readonly roles: readonly Role[];
  readonly items: readonly Item[];
  /** A protocol leaves out the messages of folded roles. A run shows them all. */
  readonly of: 'protocol' | 'run';
  /** A member of a family that stays unfolded, with its messages. */
  readonly pinned?: string;
  /** A class for the head of a lifeline. */
  readonly markRoles?: (roles: readonly string[]) => string | undefined;
  /** Selects what to bring into view whenever the items or this change. */
  readonly follow?: string;
  /** Shown above the diagram. */
  readonly toolbar: ComponentChildren;
  /** Shown below the last row. */
  readonly children?: ComponentChildren;
}

/** A sequence diagram whose role names stay in view. Large families start folded. */
export function Chart({
  label,
  roles,
  items,
  of,
  pinned,
  markRoles,
  follow,
  toolbar,
  children,
  ...decoration
}: Props): VNode {
  const [open, setOpen] = useState(false);
  const canFold = useMemo(() => foldedColumns(roles).length < roles.length, [roles]);
  const { columns, shown } = useMemo(() => {
    const columns = open ? openColumns(roles) : foldedColumns(roles, pinned);
    const isPinned = ({ from, targets }: Arrow): boolean => from === pinned || targets[0]!.role === pinned;
    const shown = of === 'protocol' ? withGaps(items, columns, isPinned) : items;
    return { columns, shown };
  }, [roles, items, of, pinned, open]);

  const box = useRef<HTMLDivElement>(null);
  const room = useWidth(box) - RIGHT_PADDING;
  const spacing = useMemo(() => spacingOf(columns, shown, room), [columns, shown, room]);
  useLayoutEffect(() => {
    if (follow) box.current!.querySelector(follow)?.scrollIntoView({ block: 'nearest', inline: 'nearest' });
  }, [spacing, follow]);

  return (
    <div class="stage">
      <div class="toolbar">
        {toolbar}
        {canFold && (
          <Toggle on={open} onChange={setOpen}>
            Show all {roles.length} roles
          </Toggle>
        )}
      </div>
      <div class="scroller" ref={box} tabIndex={0} role="group" aria-label={label} onKeyDown={walkStops}>
        <div class="chart" style={{ width: `${spacing.width}px` }}>
          <div class="heads">
            {columns.map(({ name, roles: members }, index) => (
              <span
                key={name}
                class={classes('head', members.length > 1 && 'folded', markRoles?.(members))}
                style={{ left: `${spacing.centres[index]}px` }}
              >
                {name}
              </span>
            ))}
          </div>
          <div class="body">
            {columns.map(({ name, roles: members }, index) => (
              <i
                key={name}
                class={classes('lifeline', members.length > 1 && 'folded')}
                style={{ left: `${spacing.centres[index]}px` }}
              />
            ))}
            <Rows items={shown} depth={0} sheet={{ ...decoration, ...spacing, columns, unfold: () => setOpen(true) }} />
            {children}
          </div>
        </div>
      </div>
    </div>
  );
}

/** An element that is hidden keeps its last width. */
function useWidth(element: RefObject<HTMLElement | null>): number {
  const [width, setWidth] = useState(Infinity);
  useLayoutEffect(() => {
    const measure = (): void => setWidth((last) => element.current?.clientWidth || last);
    const observer = new ResizeObserver(measure);
    observer.observe(element.current!);
    measure();
    return () => observer.disconnect();
  }, []);
  return width;
}
