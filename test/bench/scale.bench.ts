// Messages through the built package at one size and at ten times that, each in a process of its own. The larger has ten times
// the messages, and but for ping-pong ten times the roles. The time is the best of a few runs.
// The heap is what the session's roles hold when it ends, with their histories and without the protocol.
import { strictEqual } from 'node:assert';
import type { LiveSession } from '../../runtime/sessions/live-session.js';
import { branches, fanIn, ring, type Workload } from './actors.js';
import { built, heapUsed, inOwnProcess, printTable, quickest } from './measure.js';

const MESSAGES = 100_000;

const asHandlers = (workload: Workload) => ({ ...workload, roles: workload.handlers });
const asFunctions = (workload: ReturnType<typeof branches>) => ({
  ...workload,
  roles: (rounds: number) => workload.functions(rounds, false),
});

const works = {
  'ping-pong, handlers': () => asHandlers(ring(1)),
  'ping-pong, functions': () => asFunctions(ring(1)),
  'a ring of 100': (times: number) => asHandlers(ring(100 * times - 1)),
  'a fan-in from 100': (times: number) => asHandlers(fanIn(100 * times)),
  '1,000 branches': (times: number) => asFunctions(branches(1000 * times)),
};

async function measure(work: keyof typeof works, times: number) {
  const [{ compile }, { createSystem }] = await Promise.all([built('compiler'), built('runtime')]);
  const { source, roles, messagesInARound } = works[work](times);
  const messages = times * MESSAGES;
  const protocol = compile(source).protocols['P']!;
  const rounds = messages / messagesInARound;
  const held: unknown[] = [];
  const run = async () => {
    const session = createSystem().start(protocol, roles(rounds));
    await session.accepted;
    held[0] = [...(session as unknown as LiveSession).runners.values()];
    strictEqual((await session.done)['A'], rounds);
  };
  const time = await quickest(run, times === 1 ? 5 : 3);
  const withRoles = heapUsed();
  held.pop();
  return { nanoseconds: (time * 1e6) / messages, kilobytes: (withRoles - heapUsed()) / 1000 };
}

const [wanted, times] = process.argv.slice(2);
if (wanted) {
  console.log(JSON.stringify(await measure(wanted as keyof typeof works, Number(times))));
} else {
  const rows = Object.keys(works).map((work) => {
    const [small, large] = ['1', '10'].map((times) => inOwnProcess<Awaited<ReturnType<typeof measure>>>(work, times));
    return {
      work,
      'ns a message': small!.nanoseconds,
      'ns at ten times': large!.nanoseconds,
      'ratio of times': large!.nanoseconds / small!.nanoseconds,
      'heap, KB': small!.kilobytes,
      'KB at ten times': large!.kilobytes,
    };
  });
  printTable('Ten times the size', rows);
}
