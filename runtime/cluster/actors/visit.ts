// One look at the store for all the actors that need one: who hosts each, and what has come for those that are here.
import type { Activation } from '../../actors/activation.js';
import type { Host } from '../../actors/host.js';
import type { Services } from '../../actors/services.js';
import { messageOf } from '../../core/errors.js';
import { isUnnamedKey, Reference } from '../../core/reference.js';
import type { Glimpse, Peek } from '../../durability/store.js';
import type { Peers } from '../peers/peers.js';
import type { Copies } from './copies.js';
import { StoredActor, type Keeping } from './keeper.js';
import { load } from './loading.js';
import type { Mail } from './mail.js';
import type { Placement } from './placement.js';
import type { ActorStore } from './store.js';
import { actorIn, ALIVE, creationOf, DAMAGED, decodeMessage, FULL, HANDOVER, HOST, mailTimer, unitOf } from './unit.js';

const MESSAGES_IN_A_READ = 500;

export interface Visitor extends Keeping {
  readonly peers: Peers;
  readonly store: ActorStore;
  readonly host: Host;
  readonly placement: Placement;
  readonly services: Services;
  readonly copies: Copies;
  readonly mail: Mail;
  look(actor: string): void;
}

/** Why an actor is looked at. */
export type Reason =
  /** It has something to do, so its host has to know. */
  | 'work'
  /** The same, and another process has chosen this one. */
  | 'knock'
  /** The outside is about to call it. */
  | 'call';

/** Where the outside's calls to an actor have to go. */
export type Whereabouts =
  /** It is here, and has been given all that was sent to it before. */
  | { readonly activation: Activation }
  /** Through its inbox, in which so many calls wait. */
  | { readonly activation?: undefined; readonly owner?: string | undefined; waiting: number };

/**
 * Claims the actors that are to be here. The function that it gives takes their mail in and knocks at the hosts of the
 * others, all at once, so that no tell overtakes one that caused it. The journal must have been flushed since the last
 * visit, or mail would be taken twice.
 */
export async function visit(
  visitor: Visitor,
  reasons: ReadonlyMap<string, Reason>,
): Promise<() => Map<string, Whereabouts>> {
  const { peers, host, store } = visitor;
  const quiet = await withoutMail(visitor, reasons);
  const others = [...reasons].filter(([actor]) => !quiet.has(actor));
  const glimpses = await store.peek(
    others.map(([actor]) => ({
      unit: unitOf(actor),
      prefix: FULL,
      messages: host.activations.has(actor) ? MESSAGES_IN_A_READ : 0,
    })),
  );
  const seen = others.map(([actor, reason], index) => ({ actor, reason, glimpse: glimpses[index] }));
  const isOwned = ({ glimpse }: Seen): boolean => glimpse?.owner?.process === peers.self && glimpse.owner.hasLease;
  if (seen.some((one) => host.activations.has(one.actor) && !isOwned(one))) return store.fenced();
  const claimed = await claimAll(visitor, seen);
  return () =>
    new Map([
      ...[...quiet].map((actor) => [actor, { activation: host.activations.get(actor)! }] as const),
      ...seen.map((one) => [one.actor, attend(visitor, one, claimed.get(one.actor))] as const),
    ]);
}

/** Most actors that the outside calls where they are have no mail, which is quick to find out. */
async function withoutMail(visitor: Visitor, reasons: ReadonlyMap<string, Reason>): Promise<Set<string>> {
  const { host, store } = visitor;
  const quiet = new Set(
    [...reasons.keys()].filter((actor) => reasons.get(actor) === 'call' && host.activations.has(actor)),
  );
  if (quiet.size === 0) return quiet;
  for (const unit of await store.withMail([...quiet].map(unitOf))) quiet.delete(actorIn(unit));
  return quiet;
}

interface Seen {
  readonly actor: string;
  readonly reason: Reason;
  readonly glimpse: Glimpse | undefined;
}

const NEW: Glimpse = { rows: new Map(), inbox: new Map(), backlog: 0, owner: undefined };

/** Gives all rows and the first messages of each that it has claimed. */
async function claimAll(visitor: Visitor, seen: readonly Seen[]): Promise<Map<string, Glimpse>> {
  const { peers, store, placement, host, copies } = visitor;
  const wanted = seen.filter(({ actor, reason, glimpse }) => {
    const isHandedOver = glimpse?.owner?.process === peers.self;
    if (host.activations.has(actor) || (glimpse?.owner?.hasLease && !isHandedOver) || (!glimpse && reason !== 'call'))
      return false;
    return reason === 'knock' || isHandedOver ? placement.mayHost(actor) : placement.choose(actor) === peers.self;
  });
  if (wanted.length === 0) return new Map();
  const owners = { put: [[HOST, peers.self] as const] };
  const verdicts = await Promise.all(
    wanted.map(({ actor, glimpse }) =>
      store.commit([
        glimpse ? { unit: unitOf(actor), owners, timers: { drop: [HANDOVER] } } : { ...creationOf(actor), owners },
      ]),
    ),
  );
  const claimed = wanted.filter((_, index) => verdicts[index] === 'done');
  const stored = claimed.flatMap(({ actor, glimpse }) => (glimpse ? actor : []));
  const [copied, others] = [
    stored.filter((actor) => copies.keeps(actor)),
    stored.filter((actor) => !copies.keeps(actor)),
  ];
  const whole = (actor: string): Peek => ({ unit: unitOf(actor), prefix: '', messages: MESSAGES_IN_A_READ });
  const contents = await Promise.all([
    ...copied.map((actor) => copies.complete(actor, whole(actor))),
    store.peek(others.map(whole)),
  ]);
  const glimpses = contents.flat();
  return new Map([
    ...claimed.map(({ actor }) => [actor, NEW] as const),
    ...[...copied, ...others].map((actor, index) => [actor, glimpses[index]!] as const),
  ]);
}

function attend(visitor: Visitor, { actor, reason, glimpse }: Seen, claimed: Glimpse | undefined): Whereabouts {
  const { peers, host, placement } = visitor;
  const activation = claimed ? activate(visitor, actor, claimed) : host.activations.get(actor);
  if (!activation) {
    const owner = glimpse?.owner?.hasLease ? glimpse.owner.process : undefined;
    const process = owner ?? placement.choose(actor);
    // It was handed over as this process began to close.
    if (owner === peers.self && !placement.mayHost(actor)) visitor.journal.at(unitOf(actor)).owners = { drop: [HOST] };
    // If it is this process, another was quicker to claim the actor.
    if (glimpse && reason !== 'call' && process === peers.self) visitor.look(actor);
    else if (glimpse && reason !== 'call') placement.knock(actor, process);
    return { owner, waiting: glimpse?.rows.has(FULL) ? Infinity : (glimpse?.backlog ?? 0) };
  }
  const { inbox, backlog } = claimed ?? glimpse!;
  takeMail(visitor, activation, inbox);
  if (claimed && glimpse?.owner?.hasLease === false)
    (activation.keeper as StoredActor).suspectsBelow = activation.nextSeq;
  if (backlog === inbox.size) return { activation };
  visitor.look(actor);
  return { waiting: activation.queue.size + backlog - inbox.size };
}

function activate(visitor: Visitor, actor: string, { rows }: Glimpse): Activation {
  const activation = visitor.host.activate(actor);
  const keeper = (activation.keeper = new StoredActor(visitor, activation));
  if (rows.size > 0) load(keeper, rows, visitor.services.participant);
  if (isUnnamedKey(activation.address.key)) Reference.hasUnnamed = true;
  if (!rows.has(ALIVE)) activation.retire();
  return activation;
}

/** A request moves to the actor's rows, unless it is through before the next commit. */
function takeMail({ journal, peers, mail }: Visitor, activation: Activation, inbox: ReadonlyMap<string, string>): void {
  const { id: actor } = activation.address;
  for (const [id, text] of inbox) {
    const edits = journal.at(unitOf(actor));
    edits.inbox.drop(id);
    edits.timers.drop(mailTimer(id));
    journal.weigh(text.length);
    let message;
    try {
      message = decodeMessage(text);
    } catch (error) {
      edits.rows.put(DAMAGED + id, text);
      peers.report('bad-frame', `A message for ${actor} was set aside: ${messageOf(error)}.`, undefined, actor);
      continue;
    }
    mail.taken(actor, id, message);
    activation.receive(message);
  }
}
