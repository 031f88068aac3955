import { createDecoder, type Decoder } from '../compiler/decode.js';
import { UserError } from './command.js';

/** Gives the standard name of an encoding. */
export function parseEncoding(name: string): string {
  try {
    return new TextDecoder(name).encoding;
  } catch {
    const help = 'give a name such as utf-8, shift_jis, gbk, euc-kr, big5 or windows-1251';
    throw new UserError(`there is no encoding \`${name}\``, help);
  }
}

/** Decodes a log, and can then say why its text may not be what was logged. */
export interface LogDecoder extends Decoder {
  doubt(): string | undefined;
}

const MEND = 'name its encoding, as in `--encoding shift_jis`';

export function logDecoder(encoding: string | undefined): LogDecoder {
  if (encoding === undefined) {
    const decoder = createDecoder();
    const doubt = `the log has bytes that are not UTF-8, which were read as Windows-1252; if that is wrong, ${MEND}`;
    return { ...decoder, doubt: () => (decoder.hasGuessed() ? doubt : undefined) };
  }
  const decoder = new TextDecoder(encoding);
  let hasReplaced = false;
  const watched = (text: string): string => ((hasReplaced ||= text.includes('\ufffd')), text);
  return {
    write: (bytes) => watched(decoder.decode(bytes, { stream: true })),
    end: () => watched(decoder.decode()),
    doubt: () =>
      hasReplaced ? `the log has characters that could not be read as ${encoding}; check --encoding` : undefined,
  };
}
