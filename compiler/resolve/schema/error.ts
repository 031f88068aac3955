/** Something about a schema that its user should know, and how to mend it. */
export interface Finding {
  readonly code: string;
  readonly message: string;
  readonly help: string;
}

export class SchemaError extends Error implements Finding {
  constructor(
    message: string,
    readonly help: string,
    readonly code: string = 'bad-schema',
  ) {
    super(message);
  }
}

export const tooBig = (file: string, limit: number, unit: string): SchemaError =>
  new SchemaError(
    `${file} exceeds the limit of ${limit.toLocaleString('en-US')} ${unit}`,
    'simplify the schema',
    'limit-exceeded',
  );
