// The earlier versions of an actor, for as long as a rollback could take it back to one.
import type { Entry } from '../../monitor/entries.js';
import { Dispatch, ifOpen, Timeline, Vertex } from '../core/dependency-graph.js';
import type { Address } from '../core/reference.js';
import type { Changes, Context, Reminder } from './backend.js';
import { Call } from './call.js';
import type { Definition } from './definition.js';
import { install, type Installed } from './install.js';
import type { Completion } from './stage.js';
import type { RowChanges } from './tables/committed.js';

/** An actor that has so many lets the older half stand. */
const MOST_VERSIONS = 1024;

/** To the rules, each version is one entry, and its vertex has the two messages of its call. */
const CALL: Entry = { kind: 'call', key: '', name: '', repeatable: true };

export interface Versioned extends Installed {
  readonly context: Context;
  readonly address: Address;
  readonly definition: Definition;
  readonly top: Call | undefined;
  timeline: ActorTimeline | undefined;
  /** Takes a call out, whether it waits or runs. Nobody is answered. */
  revoke(call: Call): void;
  /** Puts a call ahead of all that wait. */
  putBack(call: Call): void;
}

/** What one call has replaced, with the calls that have re-entered it. */
class Version extends Vertex {
  readonly state: unknown;
  rows: RowChanges | undefined;
  readonly reminders: Map<string, Reminder | undefined> = new Map();

  constructor(
    timeline: ActorTimeline,
    readonly call: Call,
  ) {
    super(timeline, timeline.end++);
    this.state = call.base;
  }
}

export class ActorTimeline extends Timeline<Version> {
  end = 0;

  constructor(readonly actor: Versioned) {
    super(actor.context.graph, actor.address.id);
    this.graph.join(this, 'actor');
  }

  get base(): number {
    return this.stable;
  }

  get floor(): number {
    return this.stable;
  }

  get latest(): Vertex | undefined {
    return this.vertices.get(this.end - 1);
  }

  at(): Entry {
    return CALL;
  }

  /** What a rollback would bring back, each with the call that it would run again. */
  earlier(): (readonly [Changes, Call])[] {
    return [...this.vertices.values()].map((version) => [version, version.call]);
  }

  override stabilize(end: number): void {
    super.stabilize(end);
    this.#truncate(this.end);
  }

  /** The calls whose senders stay are run again, in their order. */
  goBack(undone: readonly Version[]): void {
    const { actor } = this;
    if (actor.top?.vertex === undone.at(-1)) actor.revoke(undone.at(-1)!.call);
    for (const { state, rows, reminders, call } of undone.toReversed()) {
      install(actor, { state, rows, reminders });
      if (call.dispatch?.sender.status === 'undone') continue;
      // An answer to its first run may be on its way, and must not find it.
      const again = new Call({ ...call.request, id: actor.context.directory.newId() }, call.seq);
      accept(actor, again, call.dispatch);
      actor.putBack(again);
    }
    this.#truncate(undone[0]!.position);
  }

  /** For the latest, if its call has changed nothing. Its caller then depends on what it has read, as after a query. */
  dissolve(version: Version, asker: Vertex): void {
    for (const cause of version.causes) asker.dependOn(cause);
    this.graph.remove(version, 'stable');
    this.#truncate(version.position);
    asker.dependOn(this.latest);
  }

  #truncate(end: number): void {
    this.end = end;
    if (this.vertices.size > 0) return;
    this.graph.leave(this);
    this.actor.timeline = undefined;
    this.actor.touch();
  }
}

/** A request has come to its actor, where a rollback can get at it. */
export function accept(
  actor: Versioned,
  call: Call,
  dispatch: Dispatch | undefined = actor.context.graph.deliver(call.request.id),
): void {
  if (!dispatch) return;
  call.dispatch = dispatch;
  dispatch.isDone = false;
  dispatch.revoke = () => actor.revoke(call);
}

/** For a request that a call sends. Without an `asker`, it is a tell or a tail call for the outside. */
export function dispatchFrom({ graph }: Context, { vertex }: Call, target: string, id: string, asker?: Vertex): void {
  if (vertex?.status === 'open') graph.send(id, new Dispatch(target, vertex, asker));
}

/** As a call begins. What the graph does not have cannot go back, and so pins all that it reads. */
export function noteBegin(actor: Versioned, call: Call): void {
  const { request, dispatch, next: waiting } = call;
  const sender = ifOpen(dispatch?.sender);
  if (actor.definition.queries.has(request.method)) {
    call.vertex = ifOpen(dispatch?.asker);
    if (call.vertex) call.vertex.dependOn(actor.timeline?.latest);
    else actor.timeline?.pin();
  } else if (waiting) {
    call.vertex = ifOpen(waiting.vertex);
    if (call.vertex && sender) call.vertex.dependOn(sender);
    else (call.vertex ?? sender)?.pin();
  } else if (sender || actor.timeline || !request.replyTo) {
    const timeline = (actor.timeline ??= new ActorTimeline(actor));
    call.vertex = timeline.graph.add(new Version(timeline, call));
    call.vertex.dependOn(sender);
    if (timeline.vertices.size > MOST_VERSIONS) timeline.pin(timeline.end - MOST_VERSIONS / 2);
    timeline.graph.sweepIfDue();
  }
}

/** Just before a call commits. */
export function noteEnd(actor: Versioned, call: Call, completion: Completion): void {
  const version = ifOpen(call.vertex);
  if (!(version instanceof Version) || actor.definition.queries.has(call.request.method)) return;
  const { rowsBefore, reminders } = completion;
  version.rows ??= rowsBefore?.();
  for (const name of reminders?.keys() ?? []) {
    // Its call is about to be withdrawn, and the time that brought it does not come again.
    if (actor.reminders.hasFired(name)) return version.pin();
    if (!version.reminders.has(name)) version.reminders.set(name, actor.reminders.get(name));
  }
  // The failure of a tell is reported, so no rollback may have it run again on another state.
  if (!call.request.replyTo) return 'error' in completion.outcome ? actor.timeline!.pin(version.position) : undefined;
  const asker = ifOpen(call.dispatch?.asker);
  if (!asker) version.pin();
  else if (actor.state === version.state && isIdle(version, call, completion)) actor.timeline!.dissolve(version, asker);
  else asker.dependOn(version);
}

function isIdle(version: Version, call: Call, { outcome, state, tells }: Completion): boolean {
  const hasChanged = state !== version.state || !!version.rows || version.reminders.size > 0;
  const hasReached = version.dependents.size > 0 || version.dispatches.some(({ isDone }) => !isDone);
  return version.call === call && !hasChanged && !hasReached && !tells?.length && !('target' in outcome);
}
