import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { postgres } from '../../runtime/postgres/index.js';
import { rabbitmq } from '../../runtime/rabbitmq/index.js';
import { sqlite } from '../../runtime/sqlite/index.js';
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

export const sqliteStore = () => sqlite(join(testFolder(), 'store.db'));

/** A key, and a self-signed certificate for 127.0.0.1. */
export function testIdentity() {
  const folder = testFolder();
  const [keyFile, certFile] = [join(folder, 'key.pem'), join(folder, 'cert.pem')];
  const request = 'req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', [...request.split(' '), '-keyout', keyFile, '-out', certFile], { stdio: 'ignore' });
  return { key: readFileSync(keyFile), cert: readFileSync(certFile), keyFile, certFile };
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
