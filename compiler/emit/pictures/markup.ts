/** An SVG element as data. Text is only ever a child or an attribute's value, so it cannot turn into markup. */
export interface Markup {
  readonly tag: string;
  readonly attributes: Readonly<Record<string, string | number>>;
  readonly children: readonly (Markup | string)[];
}

export function element(tag: string, attributes: Markup['attributes'], children: Markup['children'] = []): Markup {
  return { tag, attributes, children };
}

export function serialise({ tag, attributes, children }: Markup): string {
  const written = Object.entries(attributes).map(([name, value]) => ` ${name}="${escapeMarkup(String(value))}"`);
  if (children.length === 0) return `<${tag}${written.join('')}/>`;
  const inside = children.map((child) => (typeof child === 'string' ? escapeMarkup(child) : serialise(child)));
  const gap = tag === 'svg' || tag === 'g' ? '\n' : '';
  return [`<${tag}${written.join('')}>`, ...inside, `</${tag}>`].join(gap);
}

const ENTITIES: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

export const escapeMarkup = (text: string): string => text.replace(/[&<>"]/g, (character) => ENTITIES[character]!);
