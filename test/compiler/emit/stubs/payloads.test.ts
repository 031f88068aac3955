import { join } from 'node:path';
import { expect, test } from 'vitest';
import { analyse } from '../../../../compiler/analyse.js';
import { stubFiles } from '../../../../compiler/emit/stubs/index.js';
import { folderWith } from '../../../support/cli.js';

function stubOf(source: string, files: Record<string, string>) {
  const folder = folderWith(files);
  const { protocols, diagnostics } = analyse(source, { file: join(folder, 'p.scr') });
  expect(diagnostics).toEqual([]);
  return stubFiles(protocols[0]!, { folder: join(folder, 'out') }).get('P.ts')!;
}

const ES = '{ "type": "module" }';

test.each([
  ['{}', '"module": "commonjs"', ['', '', '']],
  ['{ "type": "commonjs" }', '"module": "nodenext"', ['', '', '']],
  [ES, '"module": "nodenext"\n// "module": "commonjs"\n', ['.js', '.js', '.js']],
  [ES, '"moduleResolution": "bundler"', ['', '.js', '.js']],
])('in the package %s with %j, a schema is imported with the endings %j', (manifest, options, endings) => {
  const files = { 'package.json': manifest, 'tsconfig.json': `{ "compilerOptions": { ${options} } }`, 's.ts': '' };
  const endingFor = (written: string) => {
    const source = `type <standard-schema> "T" from "${written}" as T; protocol P(role A, role B) { m(T) from A to B; }`;
    return /from '\.\.\/s(.*)';/.exec(stubOf(source, files))![1];
  };
  expect(['./s', './s.ts', './s.js'].map(endingFor)).toEqual(endings);
});

function typesFrom(file: string, documentOf = (table: object): object => ({ $defs: table })) {
  const $defs = { Order: { items: { $ref: '#/parts/Line' } }, Status: { type: 'string' } };
  const source = `type <json-schema> "Order" from "${file}" as Order;
    type <json-schema> "Status" from "${file}" as OrderLine;
    type <json-schema> "Status" from "${file}" as P;
    protocol P(role A, role B) { m(Order, OrderLine, P) from A to B; }`;
  return stubOf(source, {
    [file]: JSON.stringify({ ...documentOf($defs), parts: { Line: { type: 'number' } } }),
  }).match(/(?<=export type )(Order|P).*(?=;)/g);
}

test('a declared type keeps its name', () => {
  const types = ['Order = OrderLine2[]', 'OrderLine2 = number', 'OrderLine = string', 'P = string'];
  expect(typesFrom('a.yaml')).toEqual(types);
  expect(typesFrom('a.json', (schemas) => ({ openapi: '3.1.0', components: { schemas } }))).toEqual(types);
  const source = `type <standard-schema> "T" from "shapes" as T; type <standard-schema> "U" from "shapes" as TSchema;
    protocol P(role A, role B) { m(T, TSchema) from A to B; }`;
  expect(stubOf(source, {})).toContain('export type TSchema =');
});

test('a stub that earlier releases could write keeps the names that they gave', () => {
  const types = ['Order = OrderLine[]', 'OrderLine = number', 'OrderLine2 = string', 'P2 = string'];
  expect(typesFrom('a.json')).toEqual(types);
  expect(typesFrom('a.json', (definitions) => ({ swagger: '2.0', definitions }))).toEqual(types);
});
