// A web crawler with flaky workers. Each crash costs one pipeline one page, and no download that succeeded is repeated.
import { createSystem } from 'scribble-ts/runtime';
import { WebCrawler } from '../generated/WebCrawler.js';
import { rolesFor } from './roles.js';
import { serveSite } from './site.js';

const site = await serveSite(['/pots', '/teas/black']);
const system = createSystem();
system.observe((event) => {
  if (event.type === 'crash') console.log(`${event.role} crashed: ${String(event.error)}`);
  if (event.type === 'recovery') console.log(`  Reset: ${event.resets.map(({ role }) => role).join(', ')}`);
});

try {
  const roles = rolesFor(site.url, ['/teas', '/pots/clay', '/brewing']);
  const { Indexer: titles } = await system.start(WebCrawler, roles).done;
  const requests = [...site.requests.values()].reduce((sum, count) => sum + count);
  console.log(`Indexed ${titles.length} pages with ${requests} requests:\n  ${titles.join('\n  ')}`);
} finally {
  await system.close();
  await site.close();
}
