// The time from a call that changes an actor until another member of the cluster knows, over RabbitMQ: by a watch, and
// by a tell to an actor of that member. The two take turns, and each is the median of 300. Both members are in this process.
// Then 1,000 watchers there follow 20 changes, and the frames of the host are counted.
import { defineActor } from '../../../runtime/actors/index.js';
import { joinCluster, type Broker } from '../../../runtime/cluster/index.js';
import { postgres } from '../../../runtime/postgres/index.js';
import { rabbitmq } from '../../../runtime/rabbitmq/index.js';
import { addresses } from '../../cluster/services.js';
import { printTable } from '../measure.js';

const [SAMPLES, WATCHERS, CHANGES] = [300, 1000, 20];

let onTold = () => {};
const Screen = defineActor('Screen', { methods: { show: (_, _count: number) => onTold() } });
const Counter = defineActor('Counter', {
  state: 0,
  methods: {
    add: (self) => ++self.state,
    addAndTell: (self) => self.tell(self.ref(Screen, 's')).show(++self.state),
  },
  queries: { count: (self) => self.state },
});

export async function watches(schema: string) {
  const plain = rabbitmq(addresses().amqp, { prefix: schema });
  let frames = 0;
  const broker: Broker = {
    async open(inbox) {
      const line = await plain.open(inbox);
      const send = line.send.bind(line);
      return Object.assign(line, {
        send: (to: string, packet: string) => ((frames += JSON.parse(packet).frames.length), send(to, packet)),
      });
    },
  };
  const store = postgres(addresses().postgres, { schema });
  const host = await joinCluster({ store, broker, actors: [Counter] });
  const other = await joinCluster({ store, broker: plain, actors: [Screen] });
  const watch = () => other.watch((q) => q.ref(Counter, 'watched').count());

  async function delayOf(change: () => Promise<unknown>, known: Promise<unknown>) {
    const start = performance.now();
    const [time] = await Promise.all([known.then(() => performance.now() - start), change()]);
    await new Promise((resolve) => setTimeout(resolve, 5));
    return time;
  }
  const [single, watched, told] = [watch(), [] as number[], [] as number[]];
  await single.next();
  while (watched.length < SAMPLES) {
    watched.push(await delayOf(() => host.ref(Counter, 'watched').add(), single.next()));
    told.push(
      await delayOf(
        () => host.ref(Counter, 'telling').addAndTell(),
        new Promise<void>((resolve) => (onTold = resolve)),
      ),
    );
  }
  const many = Array.from({ length: WATCHERS }, watch);
  const all = () => Promise.all(many.map((one) => one.next()));
  await all();
  frames = 0;
  const crowded = [];
  while (crowded.length < CHANGES) crowded.push(await delayOf(() => host.ref(Counter, 'watched').add(), all()));
  const median = (times: number[]) => times.toSorted((a, b) => a - b)[times.length >> 1];
  printTable('From a change to its watcher (targets: at most 1.5 times a tell, and one message for each change)', [
    { how: 'A tell', ms: median(told) },
    { how: 'A watch', ms: median(watched), ratio: median(watched) / median(told) },
    { how: `${WATCHERS} watches`, ms: median(crowded), 'messages for a change': frames / CHANGES },
  ]);
  await Promise.all([other.close(), host.close()]);
}
