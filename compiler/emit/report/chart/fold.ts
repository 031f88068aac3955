import type { Role } from '../../../../monitor/format/machine.js';
import { counted, roleList } from '../words.js';
import { arrowsOf, type Arrow, type Gap, type Item, type Section } from './items.js';

/** One lifeline: a role, or the members of a family that are folded into one. */
export interface Column {
  readonly name: string;
  readonly roles: readonly string[];
}

type Member = Pick<Role, 'name' | 'family'>;

const LARGEST_OPEN_FAMILY = 6;
const SHORTEST_GAP = 3;

export const openColumns = (roles: readonly Member[]): Column[] => roles.map(({ name }) => ({ name, roles: [name] }));

/** Of a large family, the first two members, the last, and the `pinned` role keep a lifeline of their own. */
export function foldedColumns(roles: readonly Member[], pinned?: string): Column[] {
  const sizes = new Map<string | undefined, number>();
  for (const { family } of roles) sizes.set(family?.name, (sizes.get(family?.name) ?? 0) + 1);
  const isInner = (index: number): boolean => {
    const { name, family } = roles[index] ?? {};
    if (!family || name === pinned || sizes.get(family.name)! <= LARGEST_OPEN_FAMILY) return false;
    return roles[index - 2]?.family?.name === family.name && roles[index + 1]?.family?.name === family.name;
  };
  const groups: string[][] = [];
  for (const [index, { name }] of roles.entries()) {
    if (isInner(index) && isInner(index - 1)) groups.at(-1)!.push(name);
    else groups.push([name]);
  }
  return groups.map((group) => ({ name: roleList(group), roles: group }));
}

/** Replaces each stretch of messages with folded roles by a gap. Those that `stays` accepts are always drawn. */
export function withGaps(
  items: readonly Item[],
  columns: readonly Column[],
  stays?: (arrow: Arrow) => boolean,
): readonly Item[] {
  const folded = new Set(columns.flatMap(({ roles }) => (roles.length > 1 ? roles : [])));
  if (folded.size === 0) return items;

  const isFolded = ({ from, targets }: Arrow): boolean =>
    folded.has(from) || targets.every(({ role }) => folded.has(role));
  const isHidden = (part: readonly Item[]): boolean => {
    const arrows = arrowsOf(part);
    return arrows.length > 0 && arrows.every((arrow) => isFolded(arrow) && !stays?.(arrow));
  };

  function collapse<T>(
    parts: readonly T[],
    itemsOf: (part: T) => readonly Item[],
    keep: (part: T) => T,
    wrap: (gap: Gap, first: T) => T,
  ): T[] {
    const stretches: { hidden: boolean; parts: T[] }[] = [];
    for (const part of parts) {
      const hidden = isHidden(itemsOf(part));
      if (stretches.at(-1)?.hidden === hidden) stretches.at(-1)!.parts.push(part);
      else stretches.push({ hidden, parts: [part] });
    }
    return stretches.flatMap(({ hidden, parts }) => {
      const arrows = hidden ? arrowsOf(parts.flatMap(itemsOf)) : [];
      if (arrows.length < SHORTEST_GAP) return parts.map(keep);
      const involved = new Set(arrows.flatMap(({ from, targets }) => [from, targets[0]!.role]));
      const roles = roleList([...folded].filter((role) => involved.has(role)));
      return [wrap({ kind: 'gap', text: `${counted(arrows.length, 'message')} with ${roles}`, arrows }, parts[0]!)];
    });
  }

  const inSections = (sections: readonly Section[]): Section[] =>
    collapse(
      sections,
      (section) => section.items,
      (section) => ({ ...section, items: inItems(section.items) }),
      (gap, first) => ({ ...first, items: [gap] }),
    );
  const inItems = (list: readonly Item[]): Item[] =>
    collapse(
      list,
      (item) => [item],
      (item) => (item.kind === 'frame' ? { ...item, sections: inSections(item.sections) } : item),
      (gap) => gap,
    );
  return inItems(items);
}
