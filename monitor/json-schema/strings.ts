import { all, sizeCheck, type Check } from './check.js';
import type { Keywords } from './schema.js';

export function stringCheck({ minLength, maxLength, pattern }: Keywords): Check<string> {
  return all([lengthCheck(minLength, maxLength), pattern !== undefined && patternCheck(pattern)]);
}

/** JSON Schema counts code points. Each takes one or two units of a string, which mostly settles the matter. */
function lengthCheck(least = 0, most = Infinity): Check<string> | undefined {
  const exact = sizeCheck(codePointsIn, 'characters', least, most);
  return exact && ((text) => (text.length >= 2 * least && text.length <= most ? undefined : exact(text)));
}

function codePointsIn(text: string): number {
  let count = 0;
  for (let index = 0; index < text.length; index += text.codePointAt(index)! > 0xffff ? 2 : 1) count++;
  return count;
}

function patternCheck(pattern: string): Check<string> {
  const expression = regExpOf(pattern);
  const mismatch = { message: `must match pattern "${pattern}"` };
  return (text) => (expression.test(text) ? undefined : mismatch);
}

/** Outside Unicode mode, these would match their own letters, as `\p{L}` and `\z` do. */
const NEEDS_MORE = /^\\(u\{|[^\W\d_bBcdDfknrsStuvwWx])/;

/** Unicode mode, as JSON Schema asks. It refuses some things that most engines take, such as `\-` and `[\w-.]`. */
export function regExpOf(pattern: string): RegExp {
  const inHex = (escape: string, sign: string): string =>
    /[ -/:-@[-`{-~]/.test(sign) ? `\\x${sign.charCodeAt(0).toString(16)}` : escape;
  try {
    return new RegExp(pattern.replace(/\\(.)/gs, inHex), 'u');
  } catch (error) {
    if (pattern.match(/\\(u\{|.)/gs)?.some((escape) => NEEDS_MORE.test(escape))) throw error;
    return new RegExp(pattern);
  }
}
