// Only compiled. What a client plays has the types of its code, and mistakes are errors.
import type { Client } from 'scribble-ts/websocket/client';
import { play, type Score } from './guess.js';
import { Guess } from './stubs/Guess.js';

declare const client: Client;
const session = 's';

const role = play(client, session);
export const hints: number = role.getSnapshot().state.hints;
void role.ask('guess', [7], { turn: role.getSnapshot().turn });
export const codes: (string | undefined)[] = [role.getSnapshot().error?.code, client.getSnapshot().error?.code];
export const sum: number | undefined = role.getSnapshot().result?.sum;
// @ts-expect-error A guess is a number.
void role.cue('guess', 'seven');
// @ts-expect-error It has no such cue.
void role.cue('resign');

export const result: Promise<number> = client.play(
  Guess,
  'Player',
  async (me) => {
    const answer = await me.send('Host', 'guess', 1).receive();
    if (answer.label === 'right') return answer.next.end(3);
    throw new Error('wrong');
  },
  { session },
).done;
// @ts-expect-error The role has not ended there.
client.play(Guess, 'Player', (me) => me.send('Host', 'guess', 1), { session });

const score = client.ref<typeof Score>('Score', 'u1');
export const points: number | undefined = client.watch(score).points().getSnapshot().value;
// @ts-expect-error It has no such method.
void score.steal();
