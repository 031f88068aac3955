import { expect, test } from 'vitest';
import { firstDifference } from '../../compiler/verify/conforms.js';
import { analyseFile, protocolFilesIn, sharedPath } from './files.js';

const dialect = (name: string) => analyseFile(sharedPath('conformance/dialects', name));

test.each(protocolFilesIn('conformance/dialects'))('%s is valid', (name) => {
  const { errors, protocols } = dialect(name);
  expect(errors).toEqual([]);
  expect(protocols).not.toEqual([]);
});

test.each(['Buyer', 'Seller'])('our projection onto %s means the same as that of Scribble 2015', (role) => {
  const machineIn = (name: string) =>
    dialect(`scribble-2015/${name}.scr`).protocols[0]!.compiled.roles.find(({ name }) => name === role)!;
  const theirs = machineIn(`GInterruptible_${role}`);
  expect(theirs.regions).toHaveLength(2);
  expect(firstDifference(machineIn('GInterruptible'), theirs)).toBeUndefined();
});
