import type { System, TypedSession } from 'scribble-ts/runtime';
import { AgentApproval, type AgentApprovalTypes, type Plan } from '../generated/AgentApproval.js';
import type { Model } from './model.js';

/** Carries out one step of a plan. A call that is repeated with the same `key` must do nothing new. */
export type Tool = (key: string, step: string) => void | Promise<void>;

const agent = (model: Model, goal: string) =>
  AgentApproval.role('Agent', async (me) => {
    const objections: string[] = [];
    for (let state = me; ;) {
      // As an effect, the model's answer is recorded. A crash neither pays for it again nor changes the plan.
      const steps = await me.effect('plan', () => model.plan(goal, objections));
      const verdict = await state.send('Reviewer', 'propose', { goal, steps }).receive();
      if (verdict.label === 'approve') {
        const report = await verdict.next.receive();
        return report.next.end(report.payload[0]);
      }
      objections.push(verdict.payload[0]);
      state = verdict.next;
    }
  });

const noPlan: Plan = { goal: '', steps: [] };

// This role stands for the person. Its state is what the page shows, and its cues are the page's buttons.
const reviewer = AgentApproval.role('Reviewer', {
  state: noPlan,
  on: { propose: (_, { payload: [plan] }) => plan },
  cues: {
    async approve(plan, _: [], me) {
      await me.send('Agent', 'approve');
      await me.send('Tools', 'run', plan);
    },
    reject: (_, [reason]: [string], me) => me.send('Agent', 'reject', reason),
  },
});

const tools = (tool: Tool) =>
  AgentApproval.role('Tools', async (me) => {
    const { payload, next } = await me.receive();
    const [{ steps }] = payload;
    for (const step of steps) await me.effect('step', ({ key }) => tool(key, step));
    return next.send('Agent', 'report', `All ${steps.length} steps are done.`);
  });

/** A session whose reviewer has typed cues and a plan as its state. */
export type AgentSession = TypedSession<AgentApprovalTypes, { Reviewer: typeof reviewer }, { Reviewer: Plan }>;

export function startAgent(system: System, model: Model, tool: Tool, goal: string): AgentSession {
  const roles = { Agent: agent(model, goal), Reviewer: reviewer, Tools: tools(tool) };
  return system.start(AgentApproval, roles, { effects: { step: { final: true } } });
}
