import { isUtf8 } from 'node:buffer';

/** Turns a file's bytes into text, a piece at a time. */
export interface Decoder {
  write(bytes: Uint8Array): string;
  /** Whatever was held back. */
  end(): string;
}

type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'windows-1252';

const SNIFFED_BYTES = 4;
/** In bytes read as Latin-1: a UTF-8 character, or else one byte. */
const NON_ASCII = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;
/** Where Windows-1252 differs from Latin-1: 0x80 to 0x9f. Some Node versions decode it as Latin-1. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** Reads UTF-8, UTF-16 of either byte order, or Windows-1252, and drops a byte-order mark. */
export function decode(bytes: Uint8Array): string {
  const decoder = createDecoder();
  return decoder.write(bytes) + decoder.end();
}

/** Whether `decode` takes the bytes for Windows-1252, which nothing tells from other legacy encodings. */
export const isGuessed = (bytes: Uint8Array): boolean => encodingOf(bytes) === 'windows-1252';

function encodingOf(bytes: Uint8Array): Encoding {
  const narrow = Buffer.from(bytes).toString('latin1');
  return wideEncodingOf(bytes) ?? (isUtf8(bytes) || utf8Evidence(narrow) > 0 ? 'utf-8' : 'windows-1252');
}

/** Characters of several bytes that are valid UTF-8, less the bytes that are not. */
function utf8Evidence(latin1: string): number {
  let evidence = 0;
  for (const [piece] of latin1.matchAll(NON_ASCII)) evidence += piece.length > 1 ? 1 : -1;
  return evidence;
}

function fromBytes(latin1: string): string {
  if (latin1.length > 1) return Buffer.from(latin1, 'latin1').toString();
  return WINDOWS_1252[latin1.charCodeAt(0) - 0x80] ?? latin1;
}

/** Encodes `text` as `original` was, byte-order mark included. Every character must have come from `original`. */
export function encodeLike(original: Uint8Array, text: string): Uint8Array {
  const encoding = encodingOf(original);
  if (encoding === 'windows-1252') {
    const narrow = (mark: string): string => String.fromCharCode(0x80 + WINDOWS_1252.indexOf(mark));
    return Buffer.from(text.replace(/[\u0100-\uffff]/g, narrow), 'latin1');
  }
  const mark = new TextDecoder(encoding, { ignoreBOM: true }).decode(original.subarray(0, 4)).startsWith('\ufeff');
  const bytes = Buffer.from(mark ? `\ufeff${text}` : text, encoding === 'utf-8' ? 'utf8' : 'utf16le');
  return encoding === 'utf-16be' ? bytes.swap16() : bytes;
}

/** Like `decode`, for a stream. A stray byte in text that is mostly UTF-8 changes only its own character. */
export function createDecoder(): Decoder & { readonly hasGuessed: () => boolean } {
  let held = Buffer.alloc(0);
  let started = false;
  let wide: InstanceType<typeof TextDecoder> | undefined;
  let evidence = 0;
  let hasGuessed = false;

  function take(piece: Uint8Array, last: boolean): string {
    let bytes =
      held.length > 0 ? Buffer.concat([held, piece]) : Buffer.from(piece.buffer, piece.byteOffset, piece.length);
    if (!started) {
      held = Buffer.from(bytes.subarray(0, SNIFFED_BYTES));
      if (bytes.length < SNIFFED_BYTES && !last) return '';
      started = true;
      const encoding = wideEncodingOf(bytes);
      if (encoding) wide = new TextDecoder(encoding);
      else if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) bytes = bytes.subarray(3);
    }
    const whole = wide || last ? bytes.length : lastBoundary(bytes);
    held = Buffer.from(bytes.subarray(whole));
    if (wide) return wide.decode(bytes, { stream: !last });
    if (evidence >= 0 && isUtf8(bytes.subarray(0, whole))) {
      const text = bytes.toString('utf8', 0, whole);
      evidence += whole - text.length;
      return text;
    }
    const latin1 = bytes.toString('latin1', 0, whole);
    evidence += utf8Evidence(latin1);
    hasGuessed = true;
    return latin1.replace(evidence > 0 ? NON_ASCII : /[\x80-\x9f]/g, fromBytes);
  }

  return {
    write: (bytes) => take(bytes, false),
    end: () => take(new Uint8Array(), true),
    hasGuessed: () => hasGuessed,
  };
}

/** Without a byte-order mark, UTF-16 shows by the zero byte beside its first, ASCII, character. */
function wideEncodingOf([first, second]: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return undefined;
}

/** Where the last UTF-8 character starts if it is cut short, or else the end. */
function lastBoundary(bytes: Uint8Array): number {
  for (let back = 1; back <= 3 && back <= bytes.length; back++) {
    const byte = bytes[bytes.length - back]!;
    if (byte < 0x80) break;
    if (byte >= 0xc0) return back < (byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2) ? bytes.length - back : bytes.length;
  }
  return bytes.length;
}
