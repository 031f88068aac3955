import type { Endpoint } from 'scribble-ts/runtime';

const ROLES = ['A', 'B', 'C'];
const PATIENCE = 50;

interface Belief {
  value: number;
  /** The round in which it was adopted; 0 for the role's own opinion. */
  adopted: number;
}

/** One function serves all three roles, which only differ in the rounds that they lead. */
export async function agree(me: Endpoint, opinion: number): Promise<number> {
  const belief = { value: opinion, adopted: 0 };
  const outcome = await me.scope(async (me) => {
    for (let round = 1; ; round++) {
      const [leader, ...followers] = [0, 1, 2].map((offset) => ROLES[(round - 1 + offset) % ROLES.length]!);
      await (me.role === leader ? lead(me, followers, belief, round) : follow(me, leader!, belief, round));
    }
  });
  if (!outcome.interrupted) throw new Error('The loop ends only by an exit.');
  return outcome.payload[0] as number;
}

async function lead(me: Endpoint, followers: string[], belief: Belief, round: number): Promise<void> {
  // With the leader, one follower is a majority. Any two majorities share a role, so a value that may have been decided
  // is always among those heard, and it is the latest.
  const heard = await hear(me, followers);
  for (const [value, adopted] of heard as [number, number][])
    if (adopted > belief.adopted) Object.assign(belief, { value, adopted });
  const backed = heard.length > 0;
  if (backed) belief.adopted = round;
  for (const follower of followers) await me.send(follower, 'proposal', backed, belief.value);
  const votes = await hear(me, followers);
  if (votes.some(([accepted]) => accepted)) await me.interrupt('exit', belief.value);
}

async function follow(me: Endpoint, leader: string, belief: Belief, round: number): Promise<void> {
  await me.send(leader, 'belief', belief.value, belief.adopted);
  // The leader may first have to wait out both followers.
  const [backed = false, value] = (await me.receive(leader, { patience: 3 * PATIENCE })).payload as [boolean?, number?];
  if (backed) Object.assign(belief, { value, adopted: round });
  await me.send(leader, 'vote', backed);
}

async function hear(me: Endpoint, roles: string[]): Promise<unknown[][]> {
  const payloads = [];
  for (const role of roles) {
    const { missed, payload } = await me.receive(role, { patience: PATIENCE });
    if (!missed) payloads.push(payload);
  }
  return payloads;
}
