import { analyse } from '../../compiler/analyse.js';

/** A protocol around `body`, whose roles are the capital letters that stand alone in it. `m: A>B` is a message. */
export function source(body: string, modifier = '', robust = '') {
  const text = body.replace(/(\w+)(\([^()]*\))?: (\w)>(\w)/g, (_, label, payload, from, to) => {
    return `${label}${payload ?? '()'} from ${from} to ${to}`;
  });
  const roles = [...new Set(text.match(/\b[A-W]\b/g))].sort();
  const parameters = roles.map((role) => `${robust.includes(role) ? 'robust ' : ''}role ${role}`);
  return `${modifier} global protocol Test(${parameters.join(', ')}) {\n${text}\n}`;
}

export const diagnosticsOf = (text: string, options = {}) => analyse(text, options).diagnostics;

/** The distinct codes of the errors. */
export const errorsOf = (text: string, options = {}) => [
  ...new Set(diagnosticsOf(text, options).flatMap(({ severity, code }) => (severity === 'error' ? [code] : []))),
];

export function analysed(text: string, options = {}) {
  const { protocols, diagnostics } = analyse(text, options);
  const errors = diagnostics.filter(({ severity }) => severity === 'error');
  if (errors.length > 0) throw new Error(`${errors.map(({ message }) => message).join('\n')}\n${text}`);
  return protocols[0]!;
}

export const roleOf = (text: string, name: string) => analysed(text).compiled.roles.find((role) => role.name === name)!;
