import { join } from 'node:path';
import { joinCluster, type Cluster } from 'scribble-ts/cluster';
import { compileFile } from 'scribble-ts/compiler';
import { rabbitmq } from 'scribble-ts/rabbitmq';
import type { CompiledProtocol } from 'scribble-ts/runtime';

export const file: string = join(import.meta.dirname, 'Order.scr');
export const Order: CompiledProtocol = compileFile(file).protocols['Order']!;

export const url: string = process.env['SCRIBBLE_AMQP_URL'] ?? 'amqp://guest:guest@127.0.0.1:5672';
export const prefix: string = process.env['SCRIBBLE_PREFIX'] ?? 'scribble-order';

export const connect = (): Promise<Cluster> =>
  joinCluster({ broker: rabbitmq(url, { prefix }), inviteTimeout: 60_000 });
