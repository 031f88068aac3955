import { delimiter } from 'node:path';
import { machinesDot } from '../compiler/emit/pictures/dot.js';
import { localProtocolText } from '../compiler/project/local.js';
import { Status, UserError } from './command.js';
import { loadFile, unknown } from './load.js';
import { importPaths } from './options.js';
import type { Terminal } from './terminal.js';

interface Request {
  readonly file: string;
  readonly importPath: readonly string[];
  readonly unfair: boolean;
  readonly outputs: readonly (readonly [flag: '-project' | '-fsm', protocol: string, role: string])[];
}

const INSTEAD: readonly (readonly [flag: RegExp, help: string])[] = [
  [/api$|^-d$|^-subtypes$/, 'generate TypeScript stubs with `scribble-ts compile FILE --out DIR`'],
  [/^-v?u?fsm(png|dot)?$|^-(dot|aut)$/, 'draw a machine with `scribble-ts fsm FILE --role R --format svg`'],
  [/^-minlts$/, 'leave it out: machines are always minimal'],
  [/^/, 'the flags of scribble-java that work are -ip, -fair, -project and -fsm; see also `scribble-ts --help`'],
];

/** Runs a command line in the form of scribble-java. Like that tool, it says nothing of a valid file. */
export function runLikeScribbleJava(argv: readonly string[], terminal: Terminal): Status {
  const request = parse(argv);
  const { protocols } = loadFile(request.file, { ...request, requireSigs: true }, terminal);
  const texts = request.outputs.map(([flag, name, roleName]) => {
    const found = protocols.find(({ compiled }) => compiled.name === name);
    if (!found)
      throw unknown(
        request.file,
        'protocol',
        name,
        protocols.map(({ compiled }) => compiled.name),
      );
    const roles = found.compiled.roles.filter(({ regions }) => regions.length > 0);
    const role = roles.find(({ name }) => name === roleName);
    if (!role)
      throw unknown(
        name,
        'role',
        roleName,
        roles.map(({ name }) => name),
      );
    return flag === '-fsm' ? machinesDot([{ protocol: name, role }]) : localProtocolText(found.global, role);
  });
  for (const text of texts) terminal.print(text);
  return Status.fine;
}

function parse(argv: readonly string[]): Request {
  const words = [...argv];
  const [files, importPath]: [string[], string[]] = [[], []];
  const outputs: Request['outputs'][number][] = [];
  let unfair = true;
  for (let word: string | undefined; (word = words.shift()) !== undefined;) {
    const operand = (what: string): string => {
      if (words[0] === undefined || words[0].startsWith('-')) throw new UserError(`${word} needs ${what}`);
      return words.shift()!;
    };
    if (word === '-fair') unfair = false;
    else if (word === '-ip') importPath.push(...operand('a folder').split(delimiter).filter(Boolean));
    else if (word === '-project' || word === '-fsm')
      outputs.push([word, operand('a protocol and a role'), operand('a protocol and a role')]);
    else if (!word.startsWith('-')) files.push(word);
    else throw new UserError(`there is no flag ${word}`, INSTEAD.find(([flag]) => flag.test(word))![1]);
  }
  if (files.length !== 1) throw new UserError('name one protocol file', 'check several with `scribble-ts check PATH…`');
  return { file: files[0]!, importPath: importPaths(importPath), unfair, outputs };
}
