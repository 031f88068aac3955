import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { SessionError, type SessionErrorCode } from 'scribble-ts/runtime';
import type { AgentSession } from './agent.js';
import { noticePage, planPage } from './pages.js';

type Reply = readonly [status: number, html: string];

const MOST_FORM_BYTES = 10_000;
const HEADERS = { 'content-type': 'text/html; charset=utf-8', 'cache-control': 'no-store', connection: 'close' };

const REFUSALS: Partial<Record<SessionErrorCode, Reply>> = {
  'stale-turn': [409, noticePage('That plan is no longer up for review.')],
  'cue-refused': [422, noticePage('That answer was refused. A rejection needs a reason.')],
  'session-ended': [410, noticePage('This review is over.')],
};

async function show(session: AgentSession): Promise<Reply> {
  // This waits while the agent is still thinking.
  const { state: plan, turn } = await session.turn('Reviewer');
  return [200, planPage(plan, turn)];
}

async function answer(session: AgentSession, form: URLSearchParams): Promise<Reply> {
  const [turn, verdict, reason] = [form.get('turn'), form.get('verdict'), form.get('reason') ?? ''];
  if (!turn) return [400, noticePage('The form has no turn.')];
  // The same answer to the same turn has the same id, so a double click succeeds twice and counts once.
  const options = { turn, id: JSON.stringify([turn, verdict, reason]) };
  if (verdict === 'approve') {
    await session.ask('Reviewer', 'approve', [], options);
    return [200, noticePage('You have approved the plan.')];
  }
  if (verdict === 'reject') {
    await session.ask('Reviewer', 'reject', [reason.trim()], options);
    return [200, noticePage('You have rejected the plan. The agent will draft another.')];
  }
  return [400, noticePage('The verdict must be approve or reject.')];
}

async function route(session: AgentSession, request: IncomingMessage): Promise<Reply> {
  const { method, url, headers } = request;
  if (url === '/' && method === 'GET') return show(session);
  if (url !== '/' || method !== 'POST') return [404, noticePage('There is no such page.')];
  if (Number(headers['content-length'] ?? Infinity) > MOST_FORM_BYTES)
    return [413, noticePage(`The form must state its length, of at most ${MOST_FORM_BYTES} bytes.`)];
  return answer(session, new URLSearchParams(await text(request)));
}

function failure(error: unknown): Reply {
  const refusal = error instanceof SessionError && REFUSALS[error.code];
  if (refusal) return refusal;
  console.error(error);
  return [500, noticePage('Something went wrong.')];
}

/** Serves the review on loopback. It has no login: add yours before you let anybody else reach it. */
export async function serveReview(session: AgentSession): Promise<{ url: string; close(): Promise<void> }> {
  const server = createServer((request, response) => {
    void route(session, request)
      .catch(failure)
      .then(([status, html]) => response.writeHead(status, HEADERS).end(html));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    async close() {
      server.close();
      // A browser opens spare connections, which would keep the server open. The answers under way get a moment.
      setTimeout(() => server.closeAllConnections(), 1000).unref();
      await once(server, 'close');
    },
  };
}
