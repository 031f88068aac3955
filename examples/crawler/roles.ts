// No role has any code for failures. Each just throws, and the protocol says what has to be done again.
import { WebCrawler, type MasterEndpoint, type Page } from '../generated/WebCrawler.js';

/** The address that leaves a pipeline idle for a round. */
const IDLE = '';

interface Frontier {
  seen: Set<string>;
  queue: string[];
  /** The pages of this round that have yet to come back. */
  awaited: number;
}

const master = (start: string) =>
  WebCrawler.role('Master', {
    state: { seen: new Set([start]), queue: [start], awaited: 0 },
    start: nextRound,
    on: {
      async visited(frontier, { payload: [page] }, me) {
        for (const link of page.links.filter((link) => !frontier.seen.has(link))) {
          frontier.seen.add(link);
          frontier.queue.push(link);
        }
        if (--frontier.awaited === 0) await nextRound(frontier, me);
      },
    },
  });

async function nextRound(frontier: Frontier, me: MasterEndpoint): Promise<void> {
  const downloaders = me.members('Downloader');
  if (frontier.queue.length === 0) {
    for (const downloader of downloaders) await me.send(downloader, 'stop');
    return me.send('Indexer', 'stop');
  }
  frontier.awaited = downloaders.length;
  for (const downloader of downloaders) await me.send(downloader, 'fetch', frontier.queue.shift() ?? IDLE);
}

const downloader = WebCrawler.role('Downloader', {
  on: {
    async fetch(_, { payload: [url] }, me) {
      // As an effect, the download is not repeated when the parser's crash makes this handler run again.
      const html = url === IDLE ? '' : await me.effect('download', ({ signal }) => download(url, signal));
      await me.send(`Parser[${me.index}]`, 'parse', url, html);
    },
    stop: (_, __, me) => me.send(`Parser[${me.index}]`, 'stop'),
  },
});

async function download(url: string, signal: AbortSignal): Promise<string> {
  const response = await fetch(url, { signal });
  if (!response.ok) throw new Error(`${response.status} for ${new URL(url).pathname}`);
  return response.text();
}

/** It chokes, once, on each of these paths. */
function parser(indigestible: readonly string[]) {
  const untried = new Set(indigestible);
  return WebCrawler.role('Parser', {
    on: {
      parse(_, { payload: [url, html] }, me) {
        const path = url && new URL(url).pathname;
        if (untried.delete(path)) throw new Error(`choked on ${path}`);
        return me.send('Indexer', 'index', pageOf(url, html));
      },
      stop() {},
    },
  });
}

/** Links that leave the site are not followed. */
function pageOf(url: string, html: string): Page {
  const links = [...html.matchAll(/href="([^"]*)"/g)].map(([, href]) => new URL(href!, url));
  return {
    url,
    title: /<title>(.*?)<\/title>/.exec(html)?.[1] ?? '',
    links: links.filter(({ origin }) => origin === new URL(url).origin).map(({ href }) => href),
  };
}

const indexer = WebCrawler.role('Indexer', {
  state: [] as string[],
  on: {
    index(titles, { payload: [page] }, me) {
      if (page.url !== IDLE) titles.push(page.title);
      return me.send('Master', 'visited', page);
    },
    stop() {},
  },
});

interface Roles {
  Master: ReturnType<typeof master>;
  Downloader: typeof downloader;
  Parser: ReturnType<typeof parser>;
  Indexer: typeof indexer;
}

export function rolesFor(start: string, indigestible: readonly string[]): Roles {
  return { Master: master(start), Downloader: downloader, Parser: parser(indigestible), Indexer: indexer };
}
