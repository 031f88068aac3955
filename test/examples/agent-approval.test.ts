import { expect, it, onTestFinished, vi } from 'vitest';
import { startAgent, type AgentSession, type Tool } from '../../examples/agent-approval/agent.js';
import { serveReview } from '../../examples/agent-approval/server.js';
import { createSystem } from '../../runtime/index.js';
import { outputOf } from '../support/example.js';

function browser(url: string) {
  return {
    async get() {
      const response = await fetch(url);
      const html = await response.text();
      const steps = [...html.matchAll(/<li>(.*?)<\/li>/g)].map(([, step]) => step);
      return { status: response.status, html, steps, turn: /name="turn" value="(.*?)"/.exec(html)?.[1] ?? '' };
    },
    post: async (form: Record<string, string>) =>
      (await fetch(url, { method: 'POST', body: new URLSearchParams(form) })).status,
  };
}

/** The model never gives the same plan twice, as a real one would not. */
async function review(goal = 'tidy up', prepare?: (session: AgentSession) => void) {
  const system = createSystem({ recovery: { backoff: 0 } });
  let drafts = 0;
  const plan = async (_: string, objections: readonly string[]) => [`draft ${++drafts}`, ...objections];
  const ran: string[] = [];
  const tool = vi.fn<Tool>(async (_, step) => void ran.push(step));
  const session = startAgent(system, { plan }, tool, goal);
  prepare?.(session);
  const server = await serveReview(session);
  onTestFinished(async () => void (await Promise.all([server.close(), system.close()])));
  return { session, tool, ran, url: server.url, ...browser(server.url) };
}

it('the program runs the plan that was approved, and ends', async () => {
  const output = outputOf('agent-approval', 'Water the plants');
  const url = await vi.waitUntil(() => /http\S+/.exec(vi.mocked(console.log).mock.calls[0]?.[0])?.[0], 60_000);
  const { get, post } = browser(url);
  expect(await post({ turn: (await get()).turn, verdict: 'reject', reason: 'Spare the cactus' })).toBe(200);
  expect(await post({ turn: (await get()).turn, verdict: 'approve' })).toBe(200);
  expect((await output).split('\n').slice(1)).toEqual([
    'Running: See to this first: Spare the cactus',
    'Running: Carry out the task: Water the plants',
    'Running: Tell the team',
    'All 3 steps are done.',
  ]);
});

it('an answer from the page of an earlier plan is stale', async () => {
  const { get, post, ran } = await review();
  const { turn } = await get();
  await post({ turn, verdict: 'reject', reason: 'no' });
  expect((await get()).steps).toEqual(['draft 2', 'no']);
  expect(await post({ turn, verdict: 'approve' })).toBe(409);
  expect(await post({ turn, verdict: 'reject', reason: 'never' })).toBe(409);
  expect(ran).toEqual([]);
});

it('a double click counts once, and any other answer comes too late', async () => {
  const { session, get, post, ran } = await review();
  const { turn } = await get();
  const approve = () => post({ turn, verdict: 'approve' });
  expect(await Promise.all([approve(), approve()])).toEqual([200, 200]);
  await session.done;
  expect([await approve(), await post({ turn, verdict: 'reject', reason: 'no' })]).toEqual([200, 410]);
  expect((await get()).status).toBe(410);
  expect(ran).toEqual(['draft 1']);
});

it('a rejection without a reason is refused, and the page stays good', async () => {
  const { get, post } = await review();
  const { turn } = await get();
  expect(await post({ turn, verdict: 'reject', reason: ' ' })).toBe(422);
  expect(await post({ turn, verdict: 'approve' })).toBe(200);
});

it('a request that is not from the form changes nothing', async () => {
  const { url, get, post } = await review();
  const before = await get();
  const { turn } = before;
  expect(await post({ verdict: 'approve' })).toBe(400);
  expect(await post({ turn, verdict: 'maybe' })).toBe(400);
  expect(await post({ turn, verdict: 'reject', reason: 'x'.repeat(10_000) })).toBe(413);
  expect((await fetch(`${url}favicon.ico`)).status).toBe(404);
  expect(await get()).toEqual(before);
});

it('what people and the model write stays text', async () => {
  const { get, post } = await review('<b>"tea" & cake</b>');
  await post({ turn: (await get()).turn, verdict: 'reject', reason: '</li><i>café' });
  const { html, steps } = await get();
  expect(html).toContain('<h1>&#60;b&#62;&#34;tea&#34; &#38; cake&#60;/b&#62;</h1>');
  expect(steps).toEqual(['draft 2', '&#60;/li&#62;&#60;i&#62;café']);
});

it.each(['Agent', 'Reviewer', 'Tools'])('a crash of %s under an open page keeps the plan', async (role) => {
  const { session, get, post, ran } = await review();
  const { turn } = await get();
  session.kill(role);
  const again = await get();
  expect(again.steps).toEqual(['draft 1']);
  // The reviewer takes the plan again after a rollback, and that is a new turn.
  expect(await post({ turn, verdict: 'approve' })).toBe(role === 'Reviewer' ? 409 : 200);
  expect(await post({ turn: again.turn, verdict: 'approve' })).toBe(200);
  await session.done;
  expect(ran).toEqual(['draft 1']);
});

// A run with one rejection has 12 sends and receives. The reviewer has ended before the last two.
it.each(Object.entries({ Agent: 12, Reviewer: 10, Tools: 12 }))('a crash of %s repeats nothing', async (role, last) => {
  for (let at = 1; at <= last; at++) {
    let [events, crashes] = [0, 0];
    const { session, get, post, ran } = await review('tidy up', (started) =>
      started.observe(({ type }) => {
        if (type === 'crash') crashes++;
        if ((type === 'send' || type === 'receive') && ++events === at) started.kill(role);
      }),
    );
    const statuses = [await post({ turn: (await get()).turn, verdict: 'reject', reason: 'no' })];
    const { turn, steps } = await get();
    statuses.push(await post({ turn, verdict: 'approve' }));
    await session.done;
    expect({ at, crashes, statuses, steps, ran }).toEqual({
      at,
      crashes: 1,
      statuses: [200, 200],
      steps: ['draft 2', 'no'],
      ran: ['draft 2', 'no'],
    });
  }
});

it('a step that fails is tried again with its key, and those before it are not', async () => {
  const { session, get, post, tool } = await review();
  await post({ turn: (await get()).turn, verdict: 'reject', reason: 'no' });
  tool.mockResolvedValueOnce(undefined).mockRejectedValueOnce(new Error('busy'));
  await post({ turn: (await get()).turn, verdict: 'approve' });
  await session.done;
  expect(tool.mock.calls.map(([, step]) => step)).toEqual(['draft 2', 'no', 'no']);
  expect(tool.mock.calls[2]).toEqual(tool.mock.calls[1]);
});
