// DBOS is no dependency of the project, so it is installed into a folder that git ignores.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { EFFECTS, type Side } from './side.js';

const PACKAGE = '@dbos-inc/dbos-sdk';
export const DBOS_VERSION = '5.3.0';
const FOLDER = resolve(`test/.scratch/dbos-${DBOS_VERSION}`);

interface Dbos {
  setConfig(config: object): void;
  registerWorkflow<Run>(run: Run, options: { name: string }): Run;
  runStep<Value>(step: () => Promise<Value>, options: { name: string }): Promise<Value>;
  launch(): Promise<void>;
  shutdown(): Promise<void>;
}

export function installDbos() {
  if (existsSync(join(FOLDER, 'node_modules/.package-lock.json'))) return;
  mkdirSync(FOLDER, { recursive: true });
  const flags = ['--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error'];
  execFileSync('npm', ['install', '--prefix', FOLDER, ...flags, `${PACKAGE}@${DBOS_VERSION}`], { stdio: 'inherit' });
}

export async function dbos(url: string, schema: string, connections: number): Promise<Side> {
  // These could connect it to its makers' cloud. Version 5 has no admin server.
  for (const name of Object.keys(process.env)) if (name.startsWith('DBOS')) delete process.env[name];
  const { DBOS } = createRequire(join(FOLDER, 'index.js'))(PACKAGE) as { DBOS: Dbos };
  DBOS.setConfig({
    name: 'bench',
    systemDatabaseUrl: url,
    systemDatabaseSchemaName: schema,
    systemDatabasePoolSize: connections,
    enableOTLP: false,
    tracingEnabled: false,
    logLevel: 'error',
  });
  async function job(value: number) {
    for (let step = 0; step < EFFECTS; step++) value = await DBOS.runStep(async () => value + 1, { name: 'add' });
    return value;
  }
  const run = DBOS.registerWorkflow(job, { name: 'job' });
  await DBOS.launch();
  return { run: (first) => run(first), close: () => DBOS.shutdown() };
}
