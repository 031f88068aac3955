import { onTestFinished } from 'vitest';
import { createSystem, type SessionEvent } from '../../../runtime/index.js';
import { network, type Services } from '../cluster/support.js';
import type { Start } from './contract.js';

export const inOneProcess: Start = async (protocol, cast, options) => {
  const system = createSystem(options);
  onTestFinished(() => system.close());
  const events: SessionEvent[] = [];
  system.observe((event) => events.push(event));
  return { session: system.start(protocol, cast, { id: 's' }), events };
};

/** Each role has a process of its own, and a further one starts the session. */
export const acrossProcesses =
  (services: Services, defaults: { store?: undefined } = {}): Start =>
  async (protocol, cast, options) => {
    const { node } = network(services, { ...options, ...defaults });
    for (const [role, behaviour] of Object.entries(cast)) (await node(role)).register(protocol, role, behaviour!);
    const starter = await node('starter');
    return { session: starter.start(protocol, {}, { id: 's' }), events: starter.events };
  };
