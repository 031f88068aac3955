import { expect, test } from 'vitest';
import { cli } from '../support/cli.js';
import { BROKEN, FARM, QUOTE } from './samples.js';

test('prints one role', async () => {
  expect(await cli('project q.scr --role B', { 'q.scr': QUOTE })).toMatchObject({
    status: 0,
    stderr: '',
    stdout: `local protocol Quote at B(role A, role B) {
  ask(string) from A;
  price(int) to A;
}
`,
  });
});

test('prints all roles of all protocols as one file that follows the original', async () => {
  const source = `type <java> "java.lang.String" from "rt.jar" as Text;\n${QUOTE}${QUOTE.replace('Quote', 'Again')}`;
  const files = { 'q.scr': source.replaceAll('string', 'Text') };
  const { stdout } = await cli('project q.scr', files);
  expect(stdout.match(/^local protocol/gm)).toHaveLength(4);
  expect(await cli('check l.scr --against q.scr', { ...files, 'l.scr': stdout })).toMatchObject({
    status: 0,
    stderr: '',
  });
});

test('takes a family or one of its members for a role', async () => {
  const roles = async (role: string) =>
    (await cli(`project f.scr --param N=3 --role ${role}`, { 'f.scr': FARM })).stdout.match(/(?<= at )W\[\d\]/g);
  expect([await roles('W'), await roles('W[2]')]).toEqual([['W[1]', 'W[2]', 'W[3]'], ['W[2]']]);
});

test('prints nothing for an invalid file or an unknown role', async () => {
  expect(await cli('project b.scr', { 'b.scr': BROKEN })).toMatchObject({ status: 1, stdout: '' });
  expect(await cli('project q.scr --role C', { 'q.scr': QUOTE })).toMatchObject({
    status: 2,
    stdout: '',
    stderr: 'error: q.scr has no role `C`\n  = help: pick from A, B\n',
  });
});
