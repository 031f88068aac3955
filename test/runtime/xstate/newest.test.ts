// The cases are modules of their own so that oldest.test.ts can run them too.
import { describe } from 'vitest';

describe('roles', () => import('./role-cases.js').then(() => {}));
describe('snapshots', () => import('./snapshots-cases.js').then(() => {}));
describe('the outside', () => import('./outside-cases.js').then(() => {}));
