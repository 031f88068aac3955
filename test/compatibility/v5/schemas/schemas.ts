import type { StandardSchema } from 'scribble-ts/runtime';

const validate = (value: unknown) => (typeof value === 'string' ? { value } : { issues: [{ message: 'no item' }] });

export const Item = {
  '~standard': { version: 1, validate, types: undefined as { input: string; output: string } | undefined },
} as const satisfies StandardSchema;
