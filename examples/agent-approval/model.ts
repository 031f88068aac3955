/** Put the client of a real language model behind this. */
export interface Model {
  /** Gives the steps towards a goal. `objections` are the reasons for which earlier plans were rejected. */
  plan(goal: string, objections: readonly string[]): Promise<string[]>;
}

export const localModel: Model = {
  plan: (goal, objections) =>
    Promise.resolve([
      ...objections.map((objection) => `See to this first: ${objection}`),
      `Carry out the task: ${goal}`,
      'Tell the team',
    ]),
};
