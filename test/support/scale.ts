/** Multiplies the number of random cases in a test. */
export const SCALE = Number(process.env['SCRIBBLE_SCALE'] ?? 1);

/** Picks other cases, in the tests that take it. */
export const SEED = Number(process.env['SCRIBBLE_SEED'] ?? 1);
