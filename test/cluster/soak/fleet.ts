import { fork, type ChildProcess } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { proxyFor, type Proxy } from '../proxy.js';
import type { Briefing } from './bank.js';
import type { News } from './worker.js';

export interface Worker {
  readonly child: ChildProcess;
  readonly proxies: Proxy[];
  /** It has joined, and no fault is being done to it. */
  idle: boolean;
}

/** Keeps a number of worker processes running, each behind proxies of its own. It emits their `news`. */
export class Fleet extends EventEmitter<{ news: [News, Worker] }> {
  readonly workers = new Set<Worker>();
  /** How workers ended that nobody killed, but for those that could not connect at the start. */
  readonly deaths: string[] = [];
  readonly #folder: string;
  #stopping = false;

  constructor(readonly briefing: Briefing) {
    super();
    const cache = join(import.meta.dirname, '../../../node_modules/.cache');
    mkdirSync(cache, { recursive: true });
    this.#folder = mkdtempSync(join(cache, 'soak-'));
  }

  async start(size: number) {
    // A bundle starts several times quicker than the sources do.
    const [entryPoints, outfile] = [[join(import.meta.dirname, 'worker.ts')], join(this.#folder, 'worker.mjs')];
    await build({ entryPoints, outfile, bundle: true, packages: 'external', platform: 'node', format: 'esm' });
    await Promise.all(Array.from({ length: size }, () => this.#launch()));
  }

  async #launch() {
    const proxies = [await proxyFor(this.briefing.amqp), await proxyFor(this.briefing.postgres)];
    if (this.#stopping) return void proxies.map((proxy) => proxy.close());
    const child = fork(join(this.#folder, 'worker.mjs'), { execArgv: [] });
    const worker = { child, proxies, idle: false };
    let joined = false;
    this.workers.add(worker);
    child.send({ ...this.briefing, amqp: proxies[0]!.url, postgres: proxies[1]!.url });
    child.on('message', (news: News) => {
      if ('ready' in news) joined = worker.idle = true;
      if ('ready' in news && this.#stopping) child.send('close');
      this.emit('news', news, worker);
    });
    child.on('exit', (status, signal) => {
      this.workers.delete(worker);
      if (signal !== 'SIGKILL' && status !== 0 && joined) this.deaths.push(`status ${status}, signal ${signal}`);
      for (const proxy of proxies) void proxy.close();
      if (!this.#stopping) void this.#launch();
    });
  }

  /** Lets every worker leave in good order, and kills those that do not. */
  async stop() {
    this.#stopping = true;
    const workers = [...this.workers];
    const timer = setTimeout(() => {
      for (const { child } of this.workers) this.deaths.push(`would not close: ${child.kill('SIGKILL')}`);
    }, 30_000);
    for (const { child, idle } of workers) if (idle) child.send('close');
    await Promise.all(workers.map(({ child }) => once(child, 'exit')));
    clearTimeout(timer);
    rmSync(this.#folder, { recursive: true, force: true });
  }
}
