import type { Plan } from '../generated/AgentApproval.js';

/** Whatever a person or the model wrote goes through this, so that it stays text. */
const escape = (text: string): string => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

const page = (body: string): string => `<!doctype html>\n<html lang="en"><title>Review the plan</title>${body}</html>`;

export const noticePage = (text: string): string => page(`<p>${escape(text)}</p><a href="/">Show the present plan</a>`);

/** The form carries the turn, so an answer counts only for the plan that this page shows. */
export const planPage = ({ goal, steps }: Plan, turn: string): string =>
  page(`
    <h1>${escape(goal)}</h1>
    <ol>${steps.map((step) => `<li>${escape(step)}</li>`).join('')}</ol>
    <form method="post">
      <input type="hidden" name="turn" value="${escape(turn)}">
      <p><button name="verdict" value="approve">Approve</button></p>
      <p><label>What should change? <textarea name="reason"></textarea></label></p>
      <p><button name="verdict" value="reject">Reject</button></p>
    </form>`);
