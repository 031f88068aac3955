import { expect, test } from 'vitest';
import { createSystem, type Endpoint } from '../../runtime/index.js';
import { protocolOf } from '../support/compile.js';

const Retry = protocolOf(`global protocol Retry(role A, role B) {
  rec L [left: int = 3] {
    choice at A { retry(wait: int) from A to B @{ wait > 0 && left > 0 }; continue L [left - 1]; }
    or { giveUp() from A to B @{ left < 2 }; }
  }
}`);

test('a role may not send what the loop variables rule out, also after a crash', async () => {
  let crashes = 1;
  async function A(me: Endpoint) {
    const options = [];
    for (; me.canSend('B', 'retry'); await me.send('B', 'retry', 1)) {
      options.push(me.allowed().map(({ label }) => label));
      if (options.length === 3 && crashes-- > 0) throw new Error('crash');
    }
    await me.send('B', 'giveUp');
    return options;
  }
  const { A: options } = await createSystem().start(Retry, { A, B: { on: { retry() {}, giveUp() {} } } }).done;
  expect(options).toEqual([['retry'], ['retry'], ['retry', 'giveUp']]);
});
