import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { postgres } from '../../runtime/postgres/index.js';
import { rabbitmq } from '../../runtime/rabbitmq/index.js';
import { proxyFor } from './proxy.js';
import { addresses, cleanUp, freshName } from './services.js';

/** A name that is cleaned up after the test, and after all that the test sets up later. */
export function testName(queues: (name: string) => string[] = () => []) {
  const name = freshName();
  addresses();
  onTestFinished(() => cleanUp(name, queues(name)));
  return name;
}

export function testFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'scribble-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

export async function testProxy(...args: Parameters<typeof proxyFor>) {
  const proxy = await proxyFor(...args);
  onTestFinished(() => proxy.close());
  return proxy;
}

export function realServices(urls = addresses()) {
  const name = testName();
  return { name, broker: rabbitmq(urls.amqp, { prefix: name }), store: postgres(urls.postgres, { schema: name }) };
}
