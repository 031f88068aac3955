// Compiles ./protocols to ./generated. Import this before any stub.
import { join } from 'node:path';
import { cliIn } from '../../support/cli.js';

const { status, stderr } = await cliIn(join(import.meta.dirname, 'protocols'), 'compile . --out ../generated');
if (status !== 0) throw new Error(stderr);
