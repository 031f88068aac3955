// Tokens that run to a closing mark. One that is never closed takes the rest of the text, which keeps lexing linear.

type Match = [string] | null;

const LINE = /[^\r\n]*/y;

export function matchComment(text: string, start: number): Match {
  const end = commentEnd(text, start);
  return end === undefined ? null : [text.slice(start, end < 0 ? undefined : end)];
}

export function matchAnnotation(text: string, start: number): Match {
  const end = annotationEnd(text, start);
  return end === undefined ? null : [text.slice(start, end < 0 ? undefined : end)];
}

/** Text in quotes ends with its line at the latest. */
export function matchText(text: string, start: number): Match {
  const end = textEnd(text, start);
  return end === undefined ? null : [text.slice(start, end < 0 ? lineEnd(text, start) : end)];
}

/** Whether the text of a token lacks its closing mark. */
export function isUnclosed(image: string): boolean {
  return (commentEnd(image, 0) ?? annotationEnd(image, 0) ?? textEnd(image, 0)) === -1;
}

function lineEnd(text: string, start: number): number {
  LINE.lastIndex = start;
  LINE.test(text);
  return LINE.lastIndex;
}

function textEnd(text: string, start: number): number | undefined {
  const quote = text[start];
  if (quote !== '"' && quote !== "'") return undefined;
  for (let at = start + 1; at < text.length && text[at] !== '\n' && text[at] !== '\r'; at++) {
    if (text[at] === quote) return at + 1;
    if (text[at] === '\\' && (text[at + 1] === quote || text[at + 1] === '\\')) at++;
  }
  return -1;
}

function commentEnd(text: string, start: number): number | undefined {
  if (text.startsWith('//', start) || text.startsWith('(*)', start)) return lineEnd(text, start);
  if (text.startsWith('/*', start)) {
    const close = text.indexOf('*/', start + 2);
    return close < 0 ? -1 : close + 2;
  }
  return text.startsWith('(*', start) ? balancedEnd(text, start, /\(\*|\*\)/g, '(*', '*)') : undefined;
}

function annotationEnd(text: string, start: number): number | undefined {
  if (text.startsWith('@{', start)) return balancedEnd(text, start, /["'{}]/g, '{', '}');
  if (!text.startsWith('@"', start)) return undefined;
  for (let at = start + 2; at < text.length; at++) {
    if (text[at] === '"') return at + 1;
    if (text[at] === '\\') at++;
  }
  return -1;
}

function balancedEnd(text: string, start: number, marks: RegExp, open: string, close: string): number {
  marks.lastIndex = start;
  let depth = 0;
  // A quote that its line does not close is an apostrophe in prose, and so are the later ones of that line.
  let proseEnd = 0;
  for (let mark = marks.exec(text); mark; mark = marks.exec(text)) {
    if (mark[0] === open) depth++;
    else if (mark[0] === close && --depth === 0) return marks.lastIndex;
    else if (mark.index >= proseEnd && !/\w/.test(text[mark.index - 1]!)) {
      const end = textEnd(text, mark.index);
      if (end === -1) proseEnd = lineEnd(text, mark.index);
      else if (end !== undefined) marks.lastIndex = end;
    }
  }
  return -1;
}
