import { createSystem, UsageError, type System } from 'scribble-ts/runtime';
import { Poll } from './stubs/Poll.js';

const chair = Poll.role('Chair', async (me) => {
  await me.cued('open');
  const { values, next } = await me.sendAll('Voter', 'ask', me.members('Voter').length).parEach(async (state) => {
    const { payload, next } = await state.receive();
    return next.end(payload[0]);
  });
  return next.sendAll('Voter', 'close').end(values.filter((vote) => vote === 'yes').length);
});

const voter = Poll.role('Voter', {
  on: { ask: (_state, _message, me) => me.send('Chair', 'vote', me.index % 2 ? 'yes' : 'no'), close() {} },
});

export function serve(system: System): void {
  system.register(Poll, 'Chair', chair);
  system.register(Poll, 'Voter', voter, { accept: ({ params }) => (params?.['N'] ?? 0) < 50 });
}

export async function program(): Promise<unknown[]> {
  const system = createSystem();
  serve(system);
  const session = system.start(Poll, { Chair: chair }, { params: { N: 15 } });
  session.cue('Chair', 'open');
  const ayes: number = (await session.done).Chair;
  try {
    system.start(Poll, {}, { params: { N: 1 } });
  } catch (error) {
    return [ayes, Poll.compiledFor({ N: 15 }).hash, error instanceof UsageError];
  }
  return [];
}
