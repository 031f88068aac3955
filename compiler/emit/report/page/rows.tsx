import type { ComponentChildren, VNode } from 'preact';
import { shortened, textWidth } from '../../pictures/measure.js';
import type { Column } from '../chart/fold.js';
import type { Arrow, Frame, Gap, Item, Note } from '../chart/items.js';
import { GUTTER, type Spacing } from '../chart/spacing.js';
import { roleList } from '../words.js';
import { classes } from './controls.js';

/** What a view adds to the rows of its diagram. */
export interface Decoration {
  readonly markArrow?: (arrow: Arrow) => string | undefined;
  /** Makes each arrow a button. */
  readonly picking?: { readonly picked: number | undefined; readonly onPick: (number: number) => void };
  /** Is drawn where an arrow meets a role's lifeline. The sender of an interrupt has an id for each receiver. */
  readonly renderEnd?: (role: string, ids: readonly number[]) => ComponentChildren;
  readonly gapRemark?: (gap: Gap) => string | undefined;
}

interface Sheet extends Decoration, Spacing {
  readonly columns: readonly Column[];
  readonly unfold: () => void;
}

/** The label of a longer arrow stands by its sender and names both ends, since they may not both be in view. */
const LONGEST_PLAIN_ARROW = 560;
const STUB_LENGTH = 44;

export function Rows({ items, depth, sheet }: { items: readonly Item[]; depth: number; sheet: Sheet }): VNode {
  const rowOf = (item: Item): VNode => {
    switch (item.kind) {
      case 'arrow':
        return <ArrowRow arrow={item} sheet={sheet} />;
      case 'note':
        return <NoteRow note={item} sheet={sheet} />;
      case 'gap':
        return <GapRow gap={item} sheet={sheet} />;
      case 'frame':
        return <FrameBox frame={item} depth={depth} sheet={sheet} />;
    }
  };
  return <>{items.map(rowOf)}</>;
}

function FrameBox({ frame, depth, sheet }: { frame: Frame; depth: number; sheet: Sheet }): VNode {
  return (
    <div class={`frame ${frame.look}`} style={{ '--depth': depth }}>
      {frame.sections.map(({ keyword, caption, items }) => (
        <div class="section" role="group" aria-label={`${keyword} ${caption}`.trim()}>
          <div class="tag" aria-hidden="true">
            <b>{keyword}</b> {caption}
          </div>
          <Rows items={items} depth={depth + 1} sheet={sheet} />
        </div>
      ))}
    </div>
  );
}

function ArrowRow({ arrow, sheet }: { arrow: Arrow; sheet: Sheet }): VNode {
  const { look, from, targets, text, aside, number, windows, notes, fate } = arrow;
  const { centres, columnOf, columns, picking, renderEnd } = sheet;
  const start = centres[columnOf.get(from)!]!;
  const xOf = (role: string): number => {
    const x = centres[columnOf.get(role)!]!;
    return x === start ? x + STUB_LENGTH : x;
  };
  // Receivers that are folded together share one head.
  const heads = new Map(targets.toReversed().map((target) => [xOf(target.role), target]));
  const [left, right] = [Math.min(start, ...heads.keys()), Math.max(start, ...heads.keys())];
  const isFolded = (role: string): boolean => columns[columnOf.get(role)!]!.roles.length > 1;
  const isLong = sheet.scrolls && right - left > LONGEST_PLAIN_ARROW;
  const receivers = roleList(targets.map(({ role }) => role));
  const namesEnds = targets.length === 1 && (isLong || isFolded(from) || isFolded(targets[0]!.role));
  const side = start === left ? 'rightward' : 'leftward';
  const times = windows?.map((window) => window && `[${window}]`);
  const description = [`${number}: ${text} from ${from} to ${receivers}`, aside, ...(times ?? []), ...notes, fate];
  const picked = picking?.picked === number;

  return (
    <div class={classes('row arrow', look, fate, picked && 'picked', sheet.markArrow?.(arrow))} data-number={number}>
      <span class="number" aria-hidden="true">
        {number}
      </span>
      {picking ? (
        <button class="cover" data-stop tabIndex={-1} aria-pressed={picked} onClick={() => picking.onPick(number)}>
          <span class="unseen">{description.filter(Boolean).join(', ')}</span>
        </button>
      ) : (
        <span class="unseen">{description.filter(Boolean).join(', ')}</span>
      )}
      <div
        class={classes('span', side, (isLong || right - left === STUB_LENGTH) && 'beside')}
        style={{ marginLeft: `${left - GUTTER}px`, width: `${right - left}px` }}
      >
        <div class="label" title={text} aria-hidden="true">
          <span class="text">{shortened(text)}</span>
          {namesEnds && <small>{`${from} → ${receivers}`}</small>}
          {aside && <small>{aside}</small>}
          {fate && <small class="fate">{fate}</small>}
        </div>
        <div class="shaft">
          <span class="end origin" style={{ left: `${start - left}px` }}>
            {renderEnd?.(
              from,
              targets.map(({ id }) => id!),
            )}
          </span>
          {[...heads].toReversed().map(([x, { role, id }]) => (
            <span
              key={role}
              class={classes('end', x > start ? 'to-right' : 'to-left')}
              style={{ left: `${x - left}px` }}
            >
              {renderEnd?.(role, [id!])}
            </span>
          ))}
        </div>
        {times && (
          <div class="windows" aria-hidden="true">
            {times.map((time) => (
              <span>{time}</span>
            ))}
          </div>
        )}
        {notes.map((note) => (
          <div class="remark" title={note} aria-hidden="true">
            {shortened(note)}
          </div>
        ))}
      </div>
    </div>
  );
}

function NoteRow({ note: { look, role, text, number }, sheet }: { note: Note; sheet: Sheet }): VNode {
  const column = role === undefined ? undefined : sheet.columnOf.get(role);
  const room = sheet.width - GUTTER;
  const width = Math.min(textWidth(text) + 24, 480, room);
  const place = column !== undefined && {
    width: `${width}px`,
    marginLeft: `${Math.max(0, Math.min(sheet.centres[column]! - GUTTER - width / 2, room - width))}px`,
  };
  const isShared = column !== undefined && sheet.columns[column]!.roles.length > 1;
  return (
    <div class={classes('row note', look, !place && 'general')} data-number={number}>
      <span class="number">{number}</span>
      <span class="card" style={place || undefined}>
        {look === 'step' && role && <span class={classes(!isShared && 'unseen')}>{role}: </span>}
        {text}
      </span>
    </div>
  );
}

function GapRow({ gap, sheet }: { gap: Gap; sheet: Sheet }): VNode {
  const remark = sheet.gapRemark?.(gap);
  return (
    <div class="row gap">
      {gap.arrows.length === 0 ? (
        <span class="pill">{gap.text}</span>
      ) : (
        <button class="pill" tabIndex={-1} title="Show all roles" onClick={sheet.unfold}>
          {gap.text}
          {remark && <strong> · {remark}</strong>}
        </button>
      )}
    </div>
  );
}
