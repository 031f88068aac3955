import type { IToken } from 'chevrotain';
import type * as ast from './ast.js';
import type { Range } from './source.js';
import { walk } from './walk.js';

const DIRECTIVE = /^\/\/\s*scribble-ts-allow\s+([\w-]+(?:\s*,\s*[\w-]+)*)/;

/** The warnings that `// scribble-ts-allow CODE` comments silence, each in the statement or declaration after it. */
export function allowancesIn(module: ast.Module, comments: readonly IToken[]): { code: string; range: Range }[] {
  const directives = comments.filter(({ image }) => DIRECTIVE.test(image));
  if (directives.length === 0) return [];
  const targets = module.declarations.flatMap(targetsIn).sort((a, b) => a.start - b.start);
  let next = 0;
  return directives.flatMap(({ image, startOffset }) => {
    while (next < targets.length && targets[next]!.start < startOffset) next++;
    const range = targets[next];
    const codes = DIRECTIVE.exec(image)![1]!.split(',');
    return range ? codes.map((code) => ({ code: code.trim(), range })) : [];
  });
}

function targetsIn(declaration: ast.Declaration): Range[] {
  if ('path' in declaration) return [declaration.path];
  if ('foreignName' in declaration) return [{ start: declaration.foreignName.start, end: declaration.name.end }];
  if (declaration.kind === 'const') return [declaration.name];
  const targets: Range[] = [declaration];
  walk(declaration.body, (statement) => {
    targets.push(withAnnotations(statement));
    if (statement.kind === 'interruptible')
      for (const each of statement.interrupts) targets.push(withAnnotations(each));
  });
  return targets;
}

/** An annotation may stand on the line above its message, or after the semicolon. */
function withAnnotations({ start, end, annotations = [] }: Range & { annotations?: readonly Range[] }): Range {
  return { start: Math.min(start, annotations[0]?.start ?? start), end: Math.max(end, annotations.at(-1)?.end ?? end) };
}
