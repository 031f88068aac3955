import type { VNode } from 'preact';
import { useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import { classes } from './controls.js';

const KEYWORDS =
  `accept among and as at aux by catches checkpoint choice connect const continue data default disconnect do
  exit explicit foreach from global handle import interruptible introduces local loop module new or par projects protocol
  rec retained robust role sig spawn throws timed to try type unreliable weak with`.split(/\s+/);

// Most keywords may also be labels, which a bracket right after them gives away.
const TOKEN = new RegExp(
  [
    String.raw`(?<comment>//.*|/\*[^]*?\*/|\(\*[^]*?\*\))`,
    String.raw`(?<string>"(?:[^"\\\n]|\\.)*")`,
    String.raw`(?<time>\[@[^\n]*?\](?![:\w]))`,
    String.raw`(?<label>\b\w+(?=\())`,
    String.raw`(?<keyword>\b(?:${KEYWORDS.join('|')})\b)`,
    String.raw`\w+|[^]`,
  ].join('|'),
  'g',
);

interface Props {
  readonly label: string;
  readonly text: string;
  /** The first and the last line to highlight and bring into view. */
  readonly marked?: readonly [number, number];
}

/** Scribble text, with line numbers and colours. */
export function Code({ label, text, marked: [first, last] = [0, 0] }: Props): VNode {
  const lines = useMemo(() => linesOf(text), [text]);
  const box = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    const line = box.current!.querySelector<HTMLElement>('.marked');
    if (line) box.current!.scrollTop = line.offsetTop - box.current!.clientHeight / 2;
  }, [first, text]);
  return (
    <div class="code" ref={box} tabIndex={0} role="group" aria-label={label}>
      {lines.map(({ indent, tokens }, index) => (
        <div
          key={index}
          class={classes(index + 1 >= first && index < last && 'marked')}
          style={{ '--hang': indent + 3 }}
        >
          {tokens}
        </div>
      ))}
    </div>
  );
}

function linesOf(source: string): { indent: number; tokens: (VNode | string)[] }[] {
  const text = source.replace(/\r\n?/g, '\n').trimEnd();
  const lines = text
    .split('\n')
    .map((line) => ({ indent: /^ */.exec(line)![0].length, tokens: [] as (VNode | string)[] }));
  let row = 0;
  for (const { 0: token, groups = {} } of text.matchAll(TOKEN)) {
    const kind = Object.keys(groups).find((name) => groups[name] !== undefined);
    for (const [index, part] of token.split('\n').entries()) {
      const { tokens } = lines[index > 0 ? ++row : row]!;
      const previous = tokens.at(-1);
      if (kind) tokens.push(<span class={kind}>{part}</span>);
      else if (typeof previous === 'string') tokens[tokens.length - 1] = previous + part;
      else tokens.push(part);
    }
  }
  return lines;
}
