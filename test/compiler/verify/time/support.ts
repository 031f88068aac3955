import { compile } from '../../../../compiler/index.js';

/** The diagnostics for a protocol with this body, whose roles are the capital letters that it uses. */
export function check(body: string, options: { waitFree?: boolean } = {}) {
  const roles = [...new Set(body.match(/(?<=(?:from|to|by) )[A-Z]\b/g))].sort().map((role) => `role ${role}`);
  return compile(`global protocol P(${roles.join(', ')}) {\n${body}\n}`, options).diagnostics;
}

export const codes = (...args: Parameters<typeof check>) => check(...args).map(({ code }) => code);

export const times = (count: number, text: (index: number) => string) =>
  Array.from({ length: count }, (_, index) => text(index + 1)).join('\n');
