export const counted = (count: number, one: string, many: string = `${one}s`): string =>
  `${count.toLocaleString('en-US')} ${count === 1 ? one : many}`;

/** For a sentence: `M, R and W[2..19]`. */
export const rolesInProse = (roles: readonly string[]): string => roleList(roles).replace(/, (?=[^,]*$)/, ' and ');

/** For example `M, W[2..19]`: members of a family that follow each other become a range. */
export function roleList(roles: readonly string[]): string {
  const ranges: { family: string; first: number; last: number }[] = [];
  for (const role of roles) {
    const [, family = role, digits] = /^(.*)\[(-?\d+)\]$/.exec(role) ?? [];
    const [index, range] = [Number(digits), ranges.at(-1)];
    if (range?.family === family && range.last + 1 === index) range.last = index;
    else ranges.push({ family, first: index, last: index });
  }
  return ranges
    .map(({ family, first, last }) =>
      Number.isNaN(first) ? family : `${family}[${first === last ? first : `${first}..${last}`}]`,
    )
    .join(', ');
}
