import { MOST_DIAGNOSTICS, type Diagnostics, type Span } from './diagnostics.js';

/** Every stated limit of the compiler. docs/reference/limits.md explains them. */
export const LIMITS = {
  /** Characters in a protocol or schema file. */
  fileSize: 16_000_000,
  /** Words and symbols in a protocol file. */
  tokens: 2_000_000,
  /** Files that one compilation loads, as modules or as parts of one schema. */
  files: 1_000,
  /** Syntax errors that are reported for one file. */
  syntaxErrors: 100,
  /** Errors, and warnings, that are listed for one file. */
  diagnostics: MOST_DIAGNOSTICS as number,
  /** Characters in a name. */
  nameLength: 255,
  /** Index variables that one statement declares. */
  indexes: 8,
  /** Blocks inside one another in the text, and levels of a JSON schema. */
  nesting: 200,
  /** Brackets and prefix operators inside one another in an expression. */
  expressionNesting: 50,
  /** Terms in one expression. */
  expressionSize: 1_000,
  /** Blocks and `do` calls inside one another after expansion. */
  expandedNesting: 500,
  /** Statements in all protocols of a file, after `do`, ranges and lists of receivers are expanded. */
  expansion: 400_000,
  /** Messages in one protocol, after expansion. */
  interactions: 120_000,
  /** Roles in one protocol, counting each member of a family. */
  roles: 20_000,
  /** Alternatives in one time constraint, once `or` is moved outermost. */
  timeAlternatives: 256,
  /** Steps with which one role can begin a choice in which some branch begins with a block. */
  firstSteps: 1_000,
  /** Steps spent on merging the branches that roles cannot tell apart, beyond a few for each statement. */
  merging: 2_000_000,
  /** Steps of one search for a fault, counting each role of each configuration. */
  search: 2_000_000,
  /** Bounds on differences of times that are computed to check the timing of one protocol. */
  timeWork: 200_000_000,
  /** Years between two instants that the timing of a protocol relates. */
  timeSpan: 71,
  /** Steps to list what must be proved of one protocol, counting each role at each branch. */
  proofWork: 5_000_000,
  /** Characters in one query to the solver. */
  proofQuery: 2_000_000,
  /** Rounds of a loop in a run that shows a stuck sender. */
  proofRounds: 8,
  /** The absolute value of the earlier numbers that a proof covers. */
  proofMagnitude: 1e15,
} as const;

/** Ends a stage at once. Whoever started the stage catches it and reports it. */
export class LimitExceeded extends Error {
  constructor(
    readonly span: Span,
    limit: keyof typeof LIMITS,
    subject: string,
    unit: string,
    readonly help: string,
  ) {
    super(`${subject} exceeds the limit of ${LIMITS[limit].toLocaleString('en-US')} ${unit}`);
  }
}

/** The result of `stage`, or undefined after reporting the limit that it ran into. */
export function withinLimits<T>(diagnostics: Diagnostics, stage: () => T): T | undefined {
  try {
    return stage();
  } catch (error) {
    if (!(error instanceof LimitExceeded)) throw error;
    diagnostics.error('limit-exceeded', error.span, error.message, { help: error.help });
    return undefined;
  }
}
