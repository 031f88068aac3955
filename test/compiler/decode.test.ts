import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { createDecoder, decode, encodeLike } from '../../compiler/decode.js';
import { compileFile } from '../../compiler/index.js';
import { folderWith } from '../support/cli.js';

const utf16be = (text: string) => Buffer.from(text, 'utf16le').swap16();
const ENCODINGS: Record<string, (text: string) => Buffer> = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-8 with a mark': (text) => Buffer.from(`\ufeff${text}`),
  'UTF-16LE': (text) => Buffer.from(text, 'utf16le'),
  'UTF-16LE with a mark': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'UTF-16BE': utf16be,
  'UTF-16BE with a mark': (text) => utf16be(`\ufeff${text}`),
  'Windows-1252': (text) => Buffer.from(text.replaceAll('€', '\x80').replaceAll('œ', '\x9c'), 'latin1'),
};

describe.each(Object.entries(ENCODINGS))('%s', (_, encode) => {
  const TEXT = 'Käufer: 5 €, cœur\n';

  test('is read whole, read a byte at a time, and written back', () => {
    const bytes = encode(TEXT);
    const decoder = createDecoder();
    expect(decode(bytes)).toBe(TEXT);
    expect([...bytes].map((byte) => decoder.write(Uint8Array.of(byte))).join('') + decoder.end()).toBe(TEXT);
    expect(encodeLike(bytes, TEXT)).toEqual(bytes);
  });

  test.each(['\n', '\r\n', '\r'])('compiles alike with %j, no-break spaces and a space in the path', (lineBreak) => {
    const compiled = (write: (text: string) => Buffer | string) => {
      const folder = folderWith({
        'my files/P.scr': write(
          '// 5 €\ntype <json-schema> "T" from "té.json" as T;\nprotocol P(role Käufer, role B) {\n  cœur(T) from Käufer to B;\n}',
        ),
        'my files/té.json': write('{\n  "const": "€"\n}'),
      });
      return compileFile(join(folder, 'my files/P.scr')).protocols.P;
    };
    const varied = compiled((text) => encode(text.replaceAll('\n', lineBreak).replaceAll('  ', '\u00a0\u00a0')));
    expect(varied).toEqual(compiled((text) => text));
    expect(varied!.interactions).toMatchObject([{ label: 'cœur', line: 4, column: 3 }]);
  });
});

test('a stray byte in UTF-8 spoils nothing else, and a chance pair in Windows-1252 is not taken for UTF-8', () => {
  expect(decode(Buffer.concat([Buffer.from('Größe '), Buffer.of(0xe9), Buffer.from(' 店')]))).toBe('Größe é 店');
  expect(decode(Buffer.from('für Maß\xa0und Größe', 'latin1'))).toBe('für Maß\xa0und Größe');
});

test.each(['', 'a', 'é', '😀'])('the short text %j is read', (text) => {
  expect(decode(Buffer.from(text))).toBe(text);
});
