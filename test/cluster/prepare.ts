// Runs before the cluster tests, so that a missing service is one clear error and not a hundred.
import { execSync } from 'node:child_process';
import { existing, sql } from './services.js';

for (const [service, probe] of Object.entries({ RabbitMQ: () => existing([]), PostgreSQL: () => sql('SELECT 1') })) {
  await probe().catch((error) => {
    console.error(`The cluster tests cannot use ${service}. ${error.message || error.code}`);
    process.exit(2);
  });
}

// As a development dependency it would have to be compiled for every install from git.
try {
  execSync(`node -e "new (require('better-sqlite3'))(':memory:')"`, { stdio: 'ignore' });
} catch {
  execSync('npm install --no-save --ignore-scripts better-sqlite3@12 && npm rebuild better-sqlite3', {
    stdio: 'inherit',
  });
}
