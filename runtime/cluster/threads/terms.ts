// What a thread and its parent ask of each other. A store and a broker cannot be copied, so the thread uses its parent's.
import type { Incident } from '../../core/incidents.js';
import type { StoreConnection } from '../../durability/store.js';
import type { BrokerConnection, Inbox } from '../broker/broker.js';
import type { Tuning } from '../options.js';

export interface Briefing {
  /** The URL of the user's module. */
  readonly module: string;
  readonly tuning: Omit<Tuning, 'telemetry'>;
  readonly store: Pick<StoreConnection, 'id' | 'format'>;
  /** The names of its methods, but for `watch` and `close`. */
  readonly methods: readonly string[];
  readonly hasBroker: boolean;
}

export type Parent = {
  store(method: string, args: unknown[]): unknown;
  watch(id: number, unit: string): void;
  unwatch(id: number): void;
  open(inbox: Pick<Inbox, 'network' | 'address' | 'expiry'>): Promise<void>;
  broker(address: string, method: keyof BrokerConnection, args: unknown[]): unknown;
  report(incident: Incident): void;
  joined(): void;
  /** How many messages its actors have had since it last said. */
  count(arrivals: number): void;
};

export type Thread = {
  changed(id: number): void;
  receive(address: string, packet: Uint8Array): void;
  disconnected(address: string, reason: string): void;
  lost(address: string): void;
  close(): Promise<void>;
};
