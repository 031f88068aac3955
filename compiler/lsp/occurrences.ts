import { existsSync } from 'node:fs';
import * as path from 'node:path';
import type { Span } from '../diagnostics.js';
import { homesOf, type Definition, type Module } from '../resolve/module.js';
import type * as ast from '../syntax/ast.js';
import { loopValuesOf, loopVariablesOf, signaturesOf, variablesOf, walk } from '../syntax/walk.js';
import { moduleFilesOf } from './inputs.js';

/** One place where a name is written. */
export interface Occurrence {
  readonly module: Module;
  readonly name: ast.Name;
  /** Equal for the occurrences that must be renamed together, across compilations too. */
  readonly symbol: string;
  readonly declaration?: Span;
  readonly definition?: Definition;
}

/**
 * Every name in the modules, declarations included. Labels, payload names and loop variables reach through `do`,
 * so all with one spelling count as one symbol.
 */
export function occurrencesIn(modules: readonly Module[]): Occurrence[] {
  const homes = homesOf(modules);
  for (const module of modules) {
    for (const protocol of module.protocols.values()) for (const role of protocol.roles) homes.set(role, module);
  }
  return modules.flatMap((module) => {
    const found = new Map<number, Occurrence>();
    const defined = (name: ast.Name, definition: Definition): void => {
      const target =
        definition.kind === 'role' && definition.alias?.text === name.text ? definition.alias : definition.name;
      const declaration = (homes.get(definition) ?? module).source.span(target);
      const symbol = `${path.resolve(declaration.file)}:${declaration.line}:${declaration.column}`;
      if (!found.has(name.start)) found.set(name.start, { module, name, symbol, declaration, definition });
    };
    for (const [name, definition] of module.bindings) {
      // A local protocol that is named after a global one is renamed with it, and so are the calls to it.
      const original = definition.kind === 'protocol' && homes.get(definition)?.definitionOf(definition.name);
      defined(name, original || definition);
    }

    const payloads: ast.Name[] = [];
    const secondNames: ast.Name[] = [];
    const expressions = [...module.assertions.values()];
    for (const declaration of module.tree.declarations) {
      if (declaration.kind === 'module' || declaration.kind === 'import') continue;
      defined(declaration.name, declaration);
      if (declaration.kind !== 'protocol') continue;
      for (const parameter of declaration.parameters) defined(parameter.name, parameter);
      for (const role of declaration.roles) for (const name of [role.name, role.alias]) if (name) defined(name, role);
      walk(declaration.body, (statement) => {
        if (statement.kind === 'rec' || statement.kind === 'loop') defined(statement.name, statement);
        expressions.push(...loopValuesOf(statement));
        for (const { name, item } of loopVariablesOf(statement)) {
          payloads.push(name);
          if (item.name) secondNames.push({ ...item.name, text: name.text });
        }
        signaturesOf(statement).forEach(({ name, payload }, at) => {
          const isLabel = name?.parts.length === 1 && !found.has(name.start) && !isTypeArgument(module, statement, at);
          if (isLabel) found.set(name.start, { module, name, symbol: `label ${name.text}` });
          for (const item of payload ?? []) if (item.name) payloads.push(item.name);
        });
      });
    }

    const variables = [...secondNames, ...expressions.flatMap((expression) => variablesOf(expression))];
    const latest = new Map<string, ast.Name>();
    const named = new Set(payloads);
    for (const name of [...payloads, ...variables]
      .filter(({ start }) => !found.has(start))
      .sort((a, b) => a.start - b.start)) {
      if (named.has(name)) latest.set(name.text, name);
      const target = latest.get(name.text);
      found.set(name.start, {
        module,
        name,
        symbol: `payload ${name.text}`,
        declaration: target && module.source.span(target),
      });
    }
    return [...found.values()];
  });
}

function isTypeArgument(module: Module, statement: ast.Statement, at: number): boolean {
  const callee = statement.kind === 'do' ? module.definitionOf(statement.protocol) : undefined;
  return callee?.kind === 'protocol' && callee.parameters[at]?.kind === 'type-parameter';
}

/** The occurrence under the cursor in the main module. */
export function occurrenceAt(modules: readonly Module[], offset: number): Occurrence | undefined {
  return occurrencesIn(modules).find(
    ({ module, name }) => module === modules[0] && name.start <= offset && offset <= name.end,
  );
}

/** Where the name under the cursor is declared. An import leads to its file, and so does the path of a schema or a module. */
export function declarationAt(
  modules: readonly Module[],
  schemaFiles: readonly string[],
  offset: number,
): Span | undefined {
  const [main] = modules;
  const under = ({ start, end }: ast.Name): boolean => start <= offset && offset <= end;
  const top = (file: string | undefined): Span | undefined =>
    file === undefined ? undefined : { file, line: 1, column: 1, endLine: 1, endColumn: 1 };
  for (const declaration of main?.tree.declarations ?? []) {
    if (declaration.kind === 'import' && under(declaration.path)) {
      return top(main!.imports.get((declaration.alias ?? declaration.path).text)?.source.file);
    }
    if (declaration.kind === 'type' && under(declaration.origin)) {
      const wanted = path.resolve(path.dirname(main!.source.file), declaration.origin.text);
      return top(
        schemaFiles.find((file) => path.resolve(file) === wanted) ?? moduleFilesOf(declaration, main!).find(existsSync),
      );
    }
  }
  return occurrenceAt(modules, offset)?.declaration;
}
