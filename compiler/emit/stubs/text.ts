// Every piece of text from a protocol reaches a stub through one of these functions, and so stays text.

const escaped = (character: string): string => `\\u{${character.codePointAt(0)!.toString(16)}}`;

/** What could end a line, or hide or reorder what a reader sees. */
const INVISIBLE = /[\p{C}\p{Zl}\p{Zp}]/gu;

export const literal = (text: string): string => `'${text.replace(/['\\]/g, '\\$&').replace(INVISIBLE, escaped)}'`;

/** Letters that every TypeScript target knows: those of the older scripts, from the basic plane. */
const LETTER = 'A-Za-z_À-ÖØ-öø-ȟΑ-ΡΣ-ώЀ-ҁא-תء-غف-يぁ-ゔァ-ヺ一-龥가-힣';
const IDENTIFIER = new RegExp(`^[${LETTER}$][${LETTER}$0-9]*$`);
const FOREIGN = new RegExp(`[^${LETTER}0-9]`, 'gu');

const RESERVED = new Set(
  `any arguments as asserts await bigint boolean break case catch class const continue debugger default delete do else
  enum eval export extends false finally for function if implements import in infer instanceof interface intrinsic keyof
  let never new null number object of package private protected public readonly return static string super switch symbol
  this throw true try type typeof undefined unique unknown var void while with yield`.split(/\s+/),
);

export const isName = (text: string): boolean => IDENTIFIER.test(text);

export const property = (name: string): string => (isName(name) && name !== 'new' ? name : literal(name));

export function identifier(text: string): string {
  const name = text.replace(FOREIGN, '_').replace(/^(?=\d|$)/, '_');
  return RESERVED.has(name) ? `${name}_` : name;
}

/** Hands out identifiers, each once. */
export class Names {
  readonly #taken: Set<string>;
  readonly #suffixes = new Map<string, number>();

  constructor(taken: Iterable<string>) {
    this.#taken = new Set(taken);
  }

  take(wanted: string): string {
    const stem = identifier(wanted);
    let name = stem;
    while (this.#taken.has(name)) {
      this.#suffixes.set(stem, (this.#suffixes.get(stem) ?? 1) + 1);
      name = `${stem}${/\d$/.test(stem) ? '_' : ''}${this.#suffixes.get(stem)}`;
    }
    this.#taken.add(name);
    return name;
  }
}

/** Text for a comment. It can neither end the comment nor start a tag such as `@ts-ignore` in it. */
export const prose = (text: string): string =>
  text
    .replace(INVISIBLE, ' ')
    .replaceAll('*/', '*\\/')
    .replace(/(^|[\s/*{])@/g, '$1\\@');

export function docComment(paragraphs: readonly string[]): string[] {
  if (paragraphs.length <= 1) return paragraphs.map((text) => `/** ${prose(text)} */`);
  return ['/**', ...paragraphs.flatMap((text) => [' *', ` * ${prose(text)}`]).slice(1), ' */'];
}

const indent = (lines: readonly string[]): string[] =>
  lines.flatMap((line) => line.split('\n')).map((line) => `  ${line}`);

const LONGEST_INLINE = 76;
const LONGEST_MEMBER = 118;

const fitsInline = (text: string): boolean => text.length <= LONGEST_INLINE && !text.includes('\n');

export function union(types: Iterable<string>): string {
  const members = [...new Set(types)];
  if (members.length <= 1) return members[0] ?? 'never';
  return fitsInline(members.join(' | ')) ? members.join(' | ') : members.map((type) => `| ${type}`).join('\n');
}

export function generic(name: string, ...args: string[]): string {
  const inline = args.join(', ');
  return fitsInline(inline) ? `${name}<${inline}>` : [`${name}<`, ...indent([args.join(',\n')]), '>'].join('\n');
}

export function method(name: string, parameters: readonly string[], result: string): string {
  const list = parameters.join(', ');
  const inline = `${name}(${list}): ${result};`;
  if (!list.includes('\n') && inline.split('\n', 1)[0]!.length <= LONGEST_MEMBER) return inline;
  return [`${name}(`, ...indent([parameters.join(',\n')]), `): ${result};`].join('\n');
}

/** `head` ends in `:` or `=`. */
export const annotated = (head: string, type: string): string =>
  type.startsWith('|') ? [head, ...indent([type])].join('\n') : `${head} ${type}`;

export const declaration = (head: string, type: string): string => `${annotated(head, type)};`;

export const objectType = (members: readonly string[]): string =>
  members.length === 0 ? 'Record<never, never>' : ['{', ...indent(members), '}'].join('\n');
