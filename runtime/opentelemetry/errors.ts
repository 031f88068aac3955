// Errors as OpenTelemetry records them. Some of the runtime's own messages quote payloads, and those are left out.
import { SpanStatusCode, type Span } from '@opentelemetry/api';
import { isError } from '../../monitor/realms.js';
import { Violation } from '../../monitor/violation.js';
import { ActorError, SessionError } from '../core/errors.js';

const QUOTING = new Set<string>(['bad-payload', 'assertion-failed', 'replay-mismatch']);
/** These repeat the message of their cause, even where that was left behind in another process. */
const WRAPPING = new Set<string>(['session-failed', 'subsession-failed', 'cannot-recover', 'role-lost', 'cue-refused']);
const MOST_CAUSES = 5;

/** The attribute `error.type`, which has few values. */
export function errorType(error: unknown): string {
  if (error instanceof SessionError || error instanceof ActorError || error instanceof Violation) return error.code;
  if (!isError(error)) return '_OTHER';
  return (error.name === 'Error' && error.constructor.name) || error.name;
}

export function recordError(span: Span, error: unknown): void {
  const [name, message] = [errorType(error), safeMessage(error, MOST_CAUSES)];
  // A stack begins with the message.
  const stack = isError(error) && error.message === message ? error.stack : undefined;
  span.recordException({ name, message, stack });
  span.setAttribute('error.type', name).setStatus({ code: SpanStatusCode.ERROR, message });
}

function safeMessage(error: unknown, causes: number): string {
  if (!isError(error)) return typeof error === 'string' ? error : `A value of type ${typeof error} was thrown.`;
  if (error instanceof Violation && QUOTING.has(error.code))
    return `${error.code} at ${error.role} (${error.file}:${error.line})`;
  if (!(error instanceof SessionError)) return error.message;
  const { code, role, cause } = error;
  const summary = role === undefined ? code : `${code} at ${role}`;
  if (QUOTING.has(code)) return summary;
  if (cause === undefined || causes === 0) return cause !== undefined || WRAPPING.has(code) ? summary : error.message;
  const because = safeMessage(cause, causes - 1);
  return isError(cause) && cause.message === because ? error.message : `${summary}: ${because}`;
}
