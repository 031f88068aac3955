import { ValueType, type Counter, type Histogram, type Meter, type UpDownCounter } from '@opentelemetry/api';

type Counted = 'started' | 'ended' | 'sent' | 'received' | 'violations' | 'recoveries' | 'parkings' | 'incidents';

export interface Instruments extends Readonly<Record<Counted, Counter>> {
  readonly inMemory: UpDownCounter;
  readonly sessionDuration: Histogram;
  readonly effect: Histogram;
  readonly undo: Histogram;
  readonly actorCall: Histogram;
}

// An SDK's own buckets are meant for milliseconds.
const CALL_SECONDS = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10, 30, 60, 300];
const SESSION_SECONDS = [0.01, 0.05, 0.1, 0.5, 1, 5, 10, 30, 60, 300, 1800, 3600, 21_600, 86_400, 604_800, 2_592_000];

export function instrumentsOf(meter: Meter): Instruments {
  const counter = (name: string, unit: string, description: string): Counter =>
    meter.createCounter(name, { unit, description, valueType: ValueType.INT });
  const seconds = (name: string, explicitBucketBoundaries: number[], description: string): Histogram =>
    meter.createHistogram(name, { unit: 's', description, advice: { explicitBucketBoundaries } });
  return {
    started: counter('scribble.sessions.started', '{session}', 'Sessions that were started.'),
    ended: counter('scribble.sessions.ended', '{session}', 'Sessions that have ended.'),
    inMemory: meter.createUpDownCounter('scribble.sessions.in_memory', {
      unit: '{session}',
      description: 'Sessions that are in the memory of this process.',
      valueType: ValueType.INT,
    }),
    sessionDuration: seconds('scribble.session.duration', SESSION_SECONDS, 'From the start of a session to its end.'),
    sent: counter('messaging.client.sent.messages', '{message}', 'Messages that roles have sent.'),
    received: counter('messaging.client.consumed.messages', '{message}', 'Messages that roles have received.'),
    effect: seconds('scribble.effect.duration', CALL_SECONDS, 'How long one run of an effect took.'),
    undo: seconds('scribble.undo.duration', CALL_SECONDS, 'How long one attempt to take an effect back took.'),
    actorCall: seconds('scribble.actor.call.duration', CALL_SECONDS, 'How long one run of a call to an actor took.'),
    violations: counter('scribble.violations', '{violation}', 'Faults that monitors have found.'),
    recoveries: counter('scribble.recoveries', '{recovery}', 'Roles that were brought back.'),
    parkings: counter('scribble.parkings', '{parking}', 'Roles that were parked.'),
    incidents: counter('scribble.incidents', '{incident}', 'Incidents of this process in its cluster.'),
  };
}
