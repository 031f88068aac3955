import { expect, it } from 'vitest';
import { valueLines, valuesText } from '../../cli/stored/values.js';
import { decode } from '../../runtime/core/values.js';
import { cli } from '../support/cli.js';

it.each([
  ['', 'set SCRIBBLE_POSTGRES_URL'],
  ['--status parkd', 'did you mean `parked`?'],
  ['--status completed', 'pick from all, ready, parked'],
  ['--limit 0', 'a whole number from 1'],
  ['--after Account/a', 'copy it from the end of the previous page'],
  ['shwo A/a', 'did you mean show?'],
  ['show', 'write `scribble-ts actors show Type/key`'],
  ['show Account', '`Account` is not a type and a key'],
  ['resume Account/', 'write `scribble-ts actors resume Type/key`'],
  ['resume A/a -- A/b', 'name one actor'],
  ['resume A/a --force --drop', 'mutually exclusive'],
  ['resume A/a --type A', 'unknown argument: type'],
])('`actors %s` says how to mend it', async (line, help) => {
  expect(await cli(`actors ${line}`)).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining(help) });
});

it('a reference is printed as its actor, wherever it is', () => {
  const value = decode('[{"$map":[[{"$actor":"A/1"},{"$set":[{"to":{"$actor":"B/2"},"toJSON":1}]}]]}]') as unknown[];
  expect(valuesText(value)).toBe('Map(1) { [actor A/1] => Set(1) { { to: [actor B/2], toJSON: 1 } } }');
});

it('a large state is cut short', () => {
  const lines = valueLines(Object.fromEntries(Array.from({ length: 5000 }, (_, index) => [`k${index}`, index])));
  expect([lines.length, lines.at(-1)]).toEqual([201, '… and more, which --json has']);
});
