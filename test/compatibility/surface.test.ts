import ts from 'typescript';
import { expect, it } from 'vitest';
import { entryPoints } from '../../entry-points.js';

const entries = [...entryPoints].map(([file, name]) => [name, file] as const);

/** The fields of an object type or the members of a union of strings, as far as we declare them. */
function partsOf(checker: ts.TypeChecker, type: ts.Type) {
  if (type.isUnion() && type.types.every((member) => member.isStringLiteral()))
    return type.types.map(({ value }) => `'${value}'`);
  const isOurs = ({ declarations }: ts.Symbol) =>
    declarations?.some((node) => !node.getSourceFile().fileName.includes('/node_modules/'));
  const properties = (type.isUnion() ? type.types : [type]).flatMap((member) => checker.getPropertiesOfType(member));
  return [...new Set(properties.filter(isOurs).map(({ name }) => name))].filter((name) => !/^(#|__)/.test(name));
}

it('the public names are those of the last release, and any that were added on purpose', async () => {
  const { options } = ts.parseJsonConfigFileContent(
    ts.readConfigFile('tsconfig.json', ts.sys.readFile).config,
    ts.sys,
    '.',
  );
  const program = ts.createProgram(
    entries.map(([, file]) => file),
    options,
  );
  const checker = program.getTypeChecker();
  const lines = entries.flatMap(([entry, file]) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)!)!).flatMap((exported) => {
      const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
      const parts = symbol.flags & ts.SymbolFlags.Type ? partsOf(checker, checker.getDeclaredTypeOfSymbol(symbol)) : [];
      return [exported.name, ...parts.map((part) => `${exported.name}.${part}`)].map((name) => `${entry} ${name}\n`);
    }),
  );
  await expect(lines.sort().join('')).toMatchFileSnapshot('surface.txt');
});
