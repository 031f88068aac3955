import { dirname, join, relative } from 'node:path';
import ts from 'typescript';

const ROOT = join(import.meta.dirname, '../..');

const project = ts.parseJsonConfigFileContent(
  { ...ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile).config, include: [], files: ['x.ts'] },
  ts.sys,
  ROOT,
).options;

/** The project's own settings and every further check that a user may have turned on. */
export const STRICTEST: ts.CompilerOptions = {
  exactOptionalPropertyTypes: true,
  noPropertyAccessFromIndexSignature: true,
  noUnusedLocals: true,
  noUnusedParameters: true,
  isolatedModules: true,
  erasableSyntaxOnly: true,
  declaration: true,
  isolatedDeclarations: true,
};

export const BUNDLER: ts.CompilerOptions = {
  module: ts.ModuleKind.ESNext,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
};

const parsed = new Map<string, ts.SourceFile | undefined>();

/**
 * What `tsc` says of these files, as one program in which `scribble-ts/…` means our sources. Their folder needs a
 * package.json of type `module`, unless it is in the project.
 */
export function typeErrors(files: readonly string[], settings: ts.CompilerOptions = {}) {
  const options = { ...project, typeRoots: [join(ROOT, 'node_modules/@types')], ...settings };
  const host = ts.createCompilerHost(options);
  const read = host.getSourceFile;
  // The standard library is the same for every program, and takes longest to read.
  host.getSourceFile = (name, ...rest) => {
    if (!name.includes('/node_modules/')) return read(name, ...rest);
    if (!parsed.has(name)) parsed.set(name, read(name, ...rest));
    return parsed.get(name);
  };
  const program = ts.createProgram(files, options, host);
  return files.flatMap((name) => {
    const file = program.getSourceFile(name)!;
    const declarations = options.declaration ? program.getDeclarationDiagnostics(file) : [];
    return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file), ...declarations].map(
      ({ start = 0, messageText }) => {
        const { line } = file.getLineAndCharacterOfPosition(start);
        return `${relative(dirname(files[0]!), name)}:${line + 1}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
      },
    );
  });
}

export const typeScriptIn = (folder: string) => ts.sys.readDirectory(folder, ['.ts'], ['**/node_modules']);
