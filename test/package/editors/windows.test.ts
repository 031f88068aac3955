// How the extension finds scribble-ts under the path rules of Windows, on a disk that is only a table.
import type * as path from 'node:path';
import { expect, test, vi } from 'vitest';
import { nearestInstallation } from '../../../editors/vscode/src/installation.js';

const { PACKAGES } = vi.hoisted(() => ({
  PACKAGES: ['c:\\My Work\\node_modules\\scribble-ts', '\\\\files\\team\\node_modules\\scribble-ts'],
}));

vi.mock('node:path', async (original) => (await original<typeof path>()).win32);
vi.mock('node:fs', () => ({
  realpathSync: (file: string) => file,
  readFileSync(file: string) {
    if (!PACKAGES.some((folder) => file === `${folder}\\package.json`)) throw new Error('ENOENT');
    return JSON.stringify({ name: 'scribble-ts', version: '1.0.0', bin: { 'scribble-ts': 'dist/cli/main.js' } });
  },
}));

test.each([
  ['c:\\My Work\\packages\\shop', `${PACKAGES[0]}\\dist\\cli\\main.js`],
  ['\\\\files\\team\\shop', `${PACKAGES[1]}\\dist\\cli\\main.js`],
  ['d:\\My Work\\shop', undefined],
  ['\\\\files\\other\\shop', undefined],
])('a protocol in %s is served by %s', (folder, script) => {
  expect(nearestInstallation(folder)?.script).toBe(script);
});
