import type { Expression } from './expression.js';

/** The types that a loop variable can have. */
export const VARIABLE_TYPES = ['int', 'number', 'string', 'boolean'] as const;

export type VariableType = (typeof VARIABLE_TYPES)[number];

/** A new value for a loop variable. All updates of one list read the values from before the list. */
export interface Update {
  readonly name: string;
  readonly type: VariableType;
  readonly value: Expression;
  /** What `value` reads in place of the stored variables, where several loops start between two steps of the role. */
  readonly given?: readonly Update[];
}
