// The store holds a large payload once: in the inbox, and then in its receiver's history. Its sender only has to know
// whether a replay sends the same again, and a digest tells that.
import { createHash } from 'node:crypto';
import type { Envelope } from '../../../monitor/envelope.js';
import type { Machine } from '../../../monitor/machine.js';
import { UsageError } from '../../core/errors.js';
import { pack } from '../../core/values.js';

/** Characters of a frame. Below this, a digest would save little and cost time. */
export const LEAST_SIZE_TO_DIGEST = 1024;

/** The same for equal values, whatever the order of their keys and members. Nothing for what is not plain data. */
export function digestOf(payload: readonly unknown[]): string | undefined {
  try {
    return createHash('sha256')
      .update(canonical(pack(payload)))
      .digest('base64');
  } catch (error) {
    if (error instanceof UsageError) return undefined;
    throw error;
  }
}

function canonical(json: unknown): string {
  if (typeof json !== 'object' || json === null) return JSON.stringify(json);
  if (Array.isArray(json)) return `[${json.map(canonical).join()}]`;
  const [tag, ...others] = Object.keys(json);
  const content = (json as Record<string, unknown>)[tag!];
  if (others.length > 0) return canonicalFields(json);
  if (tag === '$set' || tag === '$map') return `${tag}[${(content as unknown[]).map(canonical).sort().join()}]`;
  return tag === '$object' ? `${tag}${canonicalFields(content as object)}` : canonicalFields(json);
}

function canonicalFields(object: object): string {
  const fields = Object.entries(object).map(([key, value]) => `${JSON.stringify(key)}:${canonical(value)}`);
  return `{${fields.sort().join()}}`;
}

/** The envelope as its sender stores it. A replay needs the payload itself for assertions, and for an own interrupt. */
export function digested(machine: Machine, envelope: Envelope): Envelope & { digest?: string } {
  const edges = machine.regions.flatMap(({ nodes }) => nodes.flatMap(({ edges }) => edges));
  const isRead = edges.some(
    ({ label, transition }) =>
      label === envelope.label && transition.payload?.some(({ name }) => machine.variables.has(name!)),
  );
  if (isRead || envelope.kind === 'interrupt') return envelope;
  return { ...envelope, payload: [], digest: digestOf(envelope.payload) };
}
