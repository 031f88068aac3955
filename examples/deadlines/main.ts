// Time on the real clock: a rate limit that the monitor keeps for the sensor, and a deadline that stops a stuck write.
// Run it with `npx tsx examples/deadlines/main.ts`.
import { setTimeout as delay } from 'node:timers/promises';
import { compileFile } from 'scribble-ts/compiler';
import { createSystem, type Endpoint, Violation } from 'scribble-ts/runtime';

const { protocols } = compileFile(new URL('Telemetry.scr', import.meta.url));

const started = performance.now();
const say = (text: string): void => console.log(`${(performance.now() - started).toFixed(0).padStart(4)} ms  ${text}`);

async function sensor(me: Endpoint): Promise<void> {
  // There is no pause in this loop. Each send is held until its window opens.
  for (const celsius of [20.5, 20.7, 21.1]) await me.send('Collector', 'reading', celsius);
  await me.send('Collector', 'last');

  await me.scope(async (me) => {
    await me.send('Collector', 'store');
    say(`Sensor can wait ${me.timeLeft().toFixed(0)} ms`);
    try {
      await me.receive('Collector');
    } catch (error) {
      if (!(error instanceof Violation) || error.code !== 'too-late') throw error;
      say(`Sensor gives up, as its clock "${error.clock}" ran out`);
      await me.interrupt('giveUp');
    }
  });
}

async function collector(me: Endpoint): Promise<void> {
  for (let message = await me.receive(); message.label === 'reading'; message = await me.receive()) {
    say(`Collector reads ${String(message.payload[0])}`);
  }

  const outcome = await me.scope(async (me) => {
    await me.receive('Sensor');
    // This stands for a write to a disk that has hung. The interrupt aborts the signal, which ends the wait.
    await delay(3_600_000, undefined, { signal: me.signal });
    await me.send('Sensor', 'stored');
  });
  say(outcome.interrupted ? 'Collector abandons its write' : 'Collector has stored the readings');
}

const system = createSystem();
await system.start(protocols.Telemetry!, { Sensor: sensor, Collector: collector }).done;
await system.close();
