// Three roles in three processes: the customer here, the shop in shop.ts, and pricing.py behind a gateway.
// It needs RabbitMQ, and pika for the Python in PYTHON (by default /usr/bin/python3, with Debian's python3-pika).
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { connect, file, Order, prefix, url } from './shared.js';

const here = (path: string): string => join(import.meta.dirname, path);
const env = { ...process.env, SCRIBBLE_AMQP_URL: url, SCRIBBLE_POSTGRES_URL: '' };
const run = (command: string, ...args: string[]): ChildProcess => spawn(command, args, { env, stdio: 'inherit' });
const node = (...args: string[]): ChildProcess => run(process.execPath, '--import', 'tsx', ...args);

const cluster = await connect();
const others = [
  node(here('shop.ts')),
  // With the package installed, this is `scribble-ts monitor Order.scr --role Pricing --prefix …`.
  node(here('../../cli/main.ts'), 'monitor', file, '--role', 'Pricing', '--prefix', prefix),
  run(process.env['PYTHON'] ?? '/usr/bin/python3', here('pricing.py')),
];
const ended = others.map((child) => once(child, 'exit'));
const brokeDown = Promise.race(ended).then(() => Promise.reject(new Error('One of the processes has ended early.')));

try {
  for (const item of ['tea', 'caviar', 'sample']) {
    const session = cluster.start(Order, {
      async Customer(me) {
        await me.send('Shop', 'order', item, 2);
        const { label, payload } = await me.receive('Shop');
        return label === 'total' ? `${String(payload[0])} cents` : 'unavailable';
      },
    });
    const { Customer } = await Promise.race([session.done, brokeDown]);
    console.log(`2 × ${item}: ${String(Customer)}`);
  }
} finally {
  await cluster.close();
  for (const child of others) child.kill();
  await Promise.all(ended);
}
