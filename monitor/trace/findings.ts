import type { Edge } from '../machine.js';
import type { ViolationCode } from '../violation.js';

/** A place at which a log breaks its protocol, or cannot be read. */
export interface LogViolation {
  /** In the log, from 1. */
  readonly line: number;
  /** Empty where the log names none. */
  readonly session: string;
  /** Empty for a malformed line, and for a log with no session. */
  readonly role: string;
  /** The kind of fault. */
  readonly code: ViolationCode | 'malformed-line';
  /** What is wrong, in words. */
  readonly message: string;
}

/** An edge of its machine that a role took. */
export interface LogStep {
  /** The line that logs the step, or that needs it. */
  readonly line: number;
  readonly session: string;
  readonly role: string;
  /** Microseconds since the session began, where the log says. */
  readonly time: number | undefined;
  readonly edge: Edge;
  readonly payload: readonly unknown[] | undefined;
  /** No line logs it. */
  readonly assumed: boolean;
  /** A receive at which the role went on without the message. */
  readonly skipped: boolean;
}

export type Finding = LogViolation | LogStep;

export const isViolation = (finding: Finding): finding is LogViolation => 'code' in finding;
