import { appendFileSync, mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import type { Analysed } from '../../compiler/analyse.js';
import { stubFiles } from '../../compiler/emit/stubs/index.js';
import { parseCompiled } from '../../runtime/index.js';
import { folderWith, writeFiles } from '../support/cli.js';
import { STRICTEST, typeErrors, typeScriptIn } from '../support/typescript.js';
import { analyseFile, analyseReferenceFile, expectations, protocolFilesIn, sharedPath } from './files.js';

/** The TypeScript modules that some protocols name are not among the files, so this writes stand-ins in `folder`. */
function withModules(protocol: Analysed, folder: string): Analysed {
  const home = join(folder, 'deep/down/in/here');
  for (const type of protocol.compiled.types.filter((type) => type.kind === 'typescript')) {
    mkdirSync(dirname(join(home, type.module)), { recursive: true });
    appendFileSync(join(home, `${type.module}.ts`), `export interface ${type.export} { standIn: true }\n`);
  }
  return { ...protocol, typeFiles: new Map([...protocol.typeFiles.keys()].map((name) => [name, join(home, 'p.scr')])) };
}

test('the stub of every valid protocol passes the strictest tsc, and its JSON loads', () => {
  const others = ['cases', 'conformance/dialects'].flatMap((folder) =>
    protocolFilesIn(folder).map((file) => analyseFile(sharedPath(folder, file))),
  );
  const valid = [...expectations().map((entry) => analyseReferenceFile(entry)), ...others].filter(
    ({ errors }) => errors.length === 0,
  );
  const root = folderWith({ 'package.json': '{ "type": "module" }' });
  for (const [index, { protocols }] of valid.entries()) {
    const folder = join(root, String(index));
    const siblings = new Set(protocols.map(({ compiled }) => compiled.name));
    for (const protocol of protocols) {
      const files = stubFiles(withModules(protocol, folder), { folder, siblings });
      writeFiles(folder, Object.fromEntries(files));
      const [, json] = [...files].find(([name]) => name.endsWith('.json'))!;
      expect(parseCompiled(json)).toMatchObject(protocol.compiled);
    }
  }
  const stubs = typeScriptIn(root);
  expect(stubs.length).toBeGreaterThan(200);
  expect(typeErrors(stubs, STRICTEST)).toEqual([]);
});
