// Bank transfers through many faults. `npm run soak -- 50` does 50 kills in place of 200, and half as many of the others.
import { HOW_TO_CONFIGURE, isConfigured } from '../services.js';
import { soak } from './soak.js';

const kill = Number(process.argv[2] ?? 200);
if (!isConfigured || !(kill > 0)) {
  console.error(isConfigured ? 'The argument is a number of kills.' : HOW_TO_CONFIGURE);
  process.exit(2);
}

let shown = Date.now();
const result = await soak({ kill, pause: Math.ceil(kill / 2), cut: Math.ceil(kill / 2) }, (counts) => {
  if (Date.now() - shown < 10_000) return;
  shown = Date.now();
  console.error(JSON.stringify(counts));
});
console.table(result);
console.log('Every accepted session ended once, money is conserved, and no queue or row is left.');
