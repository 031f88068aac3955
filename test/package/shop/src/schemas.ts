import * as v from 'valibot';

export const Amount = v.pipe(v.number(), v.integer('whole coins only'));
