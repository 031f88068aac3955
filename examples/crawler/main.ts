// A web crawler with flaky workers. Each crash costs one pipeline one page, and no page is downloaded twice.
import { createSystem } from 'scribble-ts/runtime';
import { WebCrawler } from '../generated/WebCrawler.js';
import { downloader, indexer, master, parser } from './roles.js';
import { serveSite } from './site.js';

const site = await serveSite(['/pots', '/teas/black']);
const system = createSystem();
system.observe((event) => {
  if (event.type === 'crash') console.log(`${event.role} crashed: ${String(event.error)}`);
  if (event.type === 'recovery') console.log(`  Reset: ${event.resets.map(({ role }) => role).join(', ')}`);
});

try {
  const roles = {
    Master: master(site.url),
    Downloader: downloader,
    Parser: parser(['/teas', '/pots/clay', '/brewing']),
    Indexer: indexer,
  };
  const { Indexer: titles } = await system.start(WebCrawler, roles).done;
  const requests = [...site.requests.values()].reduce((sum, count) => sum + count);
  console.log(`Indexed ${titles.length} pages with ${requests} requests:\n  ${titles.join('\n  ')}`);
} finally {
  await system.close();
  await site.close();
}
