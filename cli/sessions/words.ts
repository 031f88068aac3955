// The events of a history as short phrases, for the terminal and for the chart.
import type { HistoryEvent, SessionHistory } from '../../runtime/cluster/index.js';
import { because, clipped, valuesText } from '../stored/values.js';
import { counted } from '../terminal.js';

type Of<Type extends HistoryEvent['type']> = HistoryEvent & { type: Type };

export const messageText = ({ label, payload }: { label: string; payload?: readonly unknown[] }): string =>
  `${label}(${payload ? valuesText(payload) : 'a large payload that is no longer stored'})`;

/** What the role of the event does, or what happens to the session. */
export function eventText(event: HistoryEvent): string {
  switch (event.type) {
    case 'start':
      return `the session is started by ${event.process}`;
    case 'freed':
      return `has had its first ${counted(event.entries, 'record')} of history freed`;
    case 'send': {
      const verb = { message: 'sends', connect: 'connects with', interrupt: 'interrupts with' }[event.kind];
      return `${verb} ${messageText(event)} to ${event.to}`;
    }
    case 'receive': {
      const message = event.sent ? event.label : messageText(event);
      return `${event.dropped ? 'drops' : 'receives'} ${message} from ${event.from}${event.sent ? ` (sent at ${event.sent})` : ''}`;
    }
    case 'step':
      return stepText(event);
    case 'cue':
      return `takes the cue ${event.name}(${valuesText(event.args)})`;
    case 'refusal':
      return 'refuses that cue';
    case 'overdue':
      return 'misses a deadline';
    case 'effect':
      return event.actor ? callText(event) : `starts the effect ${event.name}`;
    case 'result':
      if (event.actor === 'handler') return handledText(event);
      if (event.error !== undefined) return `gets an error from ${event.name}${because(event.error)}`;
      return 'value' in event ? `gets ${valuesText([event.value])} from ${event.name}` : `completes ${event.name}`;
    case 'sleep':
      return event.until ? `sleeps until ${event.until}` : 'sleeps with no end';
    case 'wake':
      return 'wakes';
    case 'crash':
      return `crashes${because(event.error)}`;
    case 'lost':
      return `is lost for good${because(event.error)}`;
    case 'rollback':
      return `${event.cause === 'divergence' ? 'acts differently in its replay, which rolls back' : 'causes a rollback of'} ${event.roles.join(', ')}`;
    case 'takeover':
      return `is taken over by ${event.process}, as ${event.previous} is lost`;
    case 'move':
      return `moves from ${event.previous} to ${event.process}`;
    case 'park':
      return `is parked (${event.reason})${because(event.error)}`;
    case 'resume':
      return `the session is resumed${event.rollBack ? ', and may roll back' : ''}`;
    case 'finish':
      return 'value' in event ? `returns ${valuesText([event.value])}` : 'returns';
    case 'end':
      if (event.status === 'cancelled') return clipped(event.error!);
      return `the session has ${event.status}${because(event.error)}`;
    case 'compensated':
      return event.failing ? 'has an undo that keeps failing' : 'has taken its effects back';
  }
}

function callText({ actor, name }: Of<'effect'>): string {
  if (actor === 'handler') return 'runs a handler in its actor';
  return `${actor === 'query' ? 'queries' : 'calls'} ${name}`;
}

function handledText(event: Of<'result'>): string {
  if (event.error !== undefined) return `gets an error from that handler${because(event.error)}`;
  return `completes that handler${'value' in event ? `, with the state ${valuesText([event.value])}` : ''}`;
}

function stepText({ action, peer, label }: Of<'step'>): string {
  const phrases: Record<string, string> = {
    disconnect: `disconnects from ${peer}`,
    spawn: `has run the subsession ${label}`,
    skip: `goes on without ${label}() from ${peer}`,
    timeout: 'runs out of time in a race',
    switch: 'switches to a crash handler',
    leave: 'leaves the try',
  };
  return phrases[action] ?? action;
}

function standingText(role: string, name: string, events: readonly HistoryEvent[]): string {
  const call = events.find(
    (event): event is Of<'effect'> => event.type === 'effect' && event.role === role && event.name === name,
  );
  if (call?.actor === 'handler') return `what the handlers of ${role} did in its actor`;
  return `the ${call?.actor ? 'call' : 'effect'} ${name} of ${role}`;
}

/** What there is to say of a session beside its events. */
export function remarksOn({ results = {}, standing = [], recorded, unread, events }: SessionHistory): string[] {
  return [
    ...Object.entries(results).map(([role, value]) => `Result of ${role}: ${valuesText([value])}`),
    ...standing.map(({ role, effect }) => `Not taken back: ${standingText(role, effect, events)}`),
    ...unread.map(
      (item) =>
        `Unread by ${item.role}: ${item.from ? `${messageText(item)} from ${item.from}` : `the cue ${messageText(item)}`}`,
    ),
    ...(recorded ? [] : ["Its roles keep no history, as its recovery is 'none'."]),
  ];
}
