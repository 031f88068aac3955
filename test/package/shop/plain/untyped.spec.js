const { compile } = require('scribble-ts/compiler');
const { createSystem } = require('scribble-ts/runtime');
const { exports: paths } = require('scribble-ts/package.json');

test('a protocol compiles and runs', async () => {
  const { protocols } = compile('protocol P(role A, role B) { hi(string) from A to B; }');
  const roles = { A: (me) => me.send('B', 'hi', 'there'), B: async (me) => (await me.receive()).payload[0] };
  expect(await createSystem().start(protocols.P, roles).done).toMatchObject({ B: 'there' });
});

test.each(Object.keys(paths).filter((path) => paths[path].default))('%s loads', (path) => {
  expect(Object.keys(require(`scribble-ts${path.slice(1)}`))).not.toEqual([]);
});
