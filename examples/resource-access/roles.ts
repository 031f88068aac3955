import { ResourceAccessControl } from '../generated/ResourceAccessControl.js';

export interface Plan {
  /** Milliseconds of access that the user asks for. */
  readonly duration: number;
  /** The user pauses after each batch of readings, and stops after the last. */
  readonly batches: readonly number[];
  /** Milliseconds between two readings, and of a pause. */
  readonly interval: number;
}

/** A reading's thousands count the streams, so that a stale one would stand out. */
export const READINGS_IN_A_STREAM = 1000;

const user = (duration: number, batches: readonly number[], pause: number) =>
  ResourceAccessControl.role('User', async (me) => {
    const received: number[][] = [];
    const access = await me.send('Controller', 'request', duration).scope(async (state, interruptAccess) => {
      for (;;) {
        const batch: number[] = [];
        const isLast = received.push(batch) === batches.length;
        const stream = await state.scope(async (state, interruptStream) => {
          while (batch.length < batches[received.length - 1]!) {
            const { payload, next } = await state.receive();
            batch.push(payload[0]);
            state = next;
          }
          return isLast ? interruptAccess('stop') : interruptStream('pause');
        });
        await stream.next.sleep(pause);
        state = await stream.next.send('Agent', 'resume');
      }
    });
    return access.next.end({ received, endedBy: access.label });
  });

const controller = ResourceAccessControl.role('Controller', async (me) => {
  const { payload, next } = await me.receive();
  const access = await next.send('Agent', 'start').scope(async (state, interrupt) => {
    await state.sleep(payload[0]);
    return interrupt('timeout');
  });
  return access.next;
});

const agent = (interval: number) =>
  ResourceAccessControl.role('Agent', async (me) => {
    const { next } = await me.receive();
    const access = await next.scope(async (state) => {
      for (let first = 0; ; first += READINGS_IN_A_STREAM) {
        const paused = await state.scope(async (state) => {
          for (let reading = first; ; reading++) {
            state = await state.send('User', 'data', reading);
            await state.sleep(interval);
          }
        });
        state = (await paused.next.receive()).next;
      }
    });
    return access.next;
  });

type Roles = { User: ReturnType<typeof user>; Controller: typeof controller; Agent: ReturnType<typeof agent> };

export function rolesFor({ duration, batches, interval }: Plan): Roles {
  return { User: user(duration, batches, interval), Controller: controller, Agent: agent(interval) };
}
