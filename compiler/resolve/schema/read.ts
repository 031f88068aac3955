import { CORE_SCHEMA, load, mergeTag, YAMLException } from 'js-yaml';
import { LIMITS } from '../../limits.js';
import { readText, UnreadableFile } from '../../read.js';
import { SchemaError, tooBig } from './error.js';

export const isYaml = (file: string): boolean => /\.ya?ml$/i.test(file);

export const QUOTE_THE_POINTER = "in YAML, `#` starts a comment, so put the pointer in quotes, as in '#/…'";

/** The value in a file of JSON, or of YAML if its name says so. */
export function readData(file: string): unknown {
  let text;
  try {
    text = readText(file);
  } catch (error) {
    if (!(error instanceof UnreadableFile)) throw error;
    throw new SchemaError(error.message, 'a path is relative to the file that it is written in');
  }
  if (text.length > LIMITS.fileSize) throw tooBig(file, LIMITS.fileSize, 'characters');
  const value = isYaml(file) ? parseYaml(text, file) : parseJson(text, file);
  checkSize(value, file);
  return value;
}

function parseJson(text: string, file: string): unknown {
  try {
    // JSON allows no-break spaces only inside strings.
    return JSON.parse(
      text.replace(/"[^"\\]*(?:\\.[^"\\]*){0,9999}"|[^\S\r\n\t ]/g, (match) => (match.length === 1 ? ' ' : match)),
    );
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    const reason = error.message.replace(/(?: in JSON)? at position (\d+).*/, (_, offset: string) => {
      const lines = text.slice(0, Number(offset)).split('\n');
      return at(lines.length, lines.at(-1)!.length + 1);
    });
    throw new SchemaError(`${file} is not JSON: ${reason}`, helpForNotJson(text, file));
  }
}

function helpForNotJson(text: string, file: string): string {
  if (/\.[cm]?[jt]sx?$/.test(file)) return 'for a schema that a module exports, write `type <standard-schema>`';
  return /^\s*[{[]/.test(text) ? 'mend the file' : 'mend the file, or end its name in .yaml if it is YAML';
}

/** YAML 1.2, as OpenAPI asks, in which `no` and `2024-05-01` are strings. Many documents also merge with `<<`. */
function parseYaml(text: string, file: string): unknown {
  try {
    const limits = { maxDepth: LIMITS.nesting, maxTotalMergeKeys: LIMITS.tokens };
    return load(text, { schema: CORE_SCHEMA.withTags(mergeTag), ...limits });
  } catch (error) {
    const { reason, mark } = error instanceof YAMLException ? error : { reason: String(error), mark: undefined };
    const place = mark ? at(mark.line + 1, mark.column + 1) : '';
    throw new SchemaError(
      `${file} is not YAML: ${reason}${place}`,
      /\$ref:\s+#/.test(text) ? QUOTE_THE_POINTER : 'mend the file',
    );
  }
}

const at = (line: number, column: number): string => ` at line ${line}, column ${column}`;

/** With YAML's aliases, a small file can stand for a huge or an endless value. */
function checkSize(root: unknown, file: string): void {
  let count = 0;
  const visit = (value: unknown, depth: number): void => {
    if (depth > LIMITS.nesting) throw tooBig(file, LIMITS.nesting, 'levels of nesting');
    if (++count > LIMITS.fileSize) throw tooBig(file, LIMITS.fileSize, 'values');
    if (typeof value === 'object' && value !== null) for (const inner of Object.values(value)) visit(inner, depth + 1);
  };
  visit(root, 0);
}
