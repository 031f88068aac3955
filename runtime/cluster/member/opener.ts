import { randomUUID } from 'node:crypto';
import { SessionError, UsageError } from '../../core/errors.js';
import { addressWithId } from '../../core/reference.js';
import type { Player } from '../../roles/behaviour.js';
import { offeredHash } from '../../sessions/instances.js';
import type { LiveSession } from '../../sessions/live-session.js';
import { actorVersion } from '../../sessions/registry.js';
import type { Opening } from '../../system/network.js';
import type { Placement } from '../actors/placement.js';
import type { Peers } from '../peers/peers.js';
import { placesFor } from '../placement/casting.js';
import { closeSession } from '../stored/closing.js';
import type { DurableReplica } from '../stored/durable.js';
import { compiledHashIn, type Terms } from '../session/opening.js';
import type { Replica } from '../session/replica.js';
import { StoredLog } from '../stored/stored-log.js';
import type { Followers } from './followers.js';
import type { Invitations } from './invitations.js';
import type { Replicas } from './replicas.js';

/** Starts the sessions of this process, or joins those that have their ids. */
export class Opener {
  readonly #joining = new WeakSet<Replica>();

  constructor(
    readonly peers: Peers,
    readonly replicas: Replicas,
    readonly followers: Followers,
    readonly invitations: Invitations,
    readonly placement: () => Placement | undefined,
  ) {}

  /** Finds a process for each role that was not given, and then begins the session's log. */
  async open(session: LiveSession, opening: Opening): Promise<void> {
    const { peers, replicas } = this;
    const given = new Map<string, Player>();
    for (const [index, code] of opening.given.entries())
      if (code) given.set(session.definition.roles[index]!.name, code);
    const replica = replicas.add({ key: randomUUID(), session, inviter: peers.self, given });
    replica.hasLocalOptions = opening.hasLocalOptions;
    session.attach(replica);
    try {
      if (opening.predecessor) await this.#succeed(session, opening.predecessor);
      if (opening.ifExists) {
        this.#joining.add(replica);
        // Before any invitation, which nobody may be there to accept.
        const existing = await StoredLog.find(peers.client!, session.id);
        if (existing) return await this.#join(replica as DurableReplica, existing);
      }
      if (!replica.isOver) replica.open(await this.#termsFor(replica, opening));
    } catch (error) {
      replica.fail(error);
    }
  }

  async #succeed(session: LiveSession, predecessor: Promise<void>): Promise<void> {
    await predecessor;
    if (session.hasEnded) return;
    session.system.remove(session);
    session.system.add(session);
  }

  async #termsFor(replica: Replica, { details, onFailure }: Opening): Promise<Terms> {
    const { peers, invitations } = this;
    const { session, given } = replica;
    const places = session.castActors && (await this.#placesFor(replica));
    const parts = await Promise.all(
      session.definition.roles.map(async (role) => ({
        role: role.name,
        ...(given.has(role.name)
          ? { process: peers.self, version: invitations.highestVersion(offeredHash(session.compiled), role.name) }
          : await invitations.cast(replica, role, details, places?.get(role.name))),
      })),
    );
    const cast = parts.map(({ role, process }) => [role, process] as const);
    const speculating = [...new Set(parts.map(({ process }) => process))].filter((process) =>
      peers.speculates(process),
    );
    const terms = { cast, details, ...(speculating.length > 0 && { speculating }) };
    if (!peers.client || session.parent) return terms;
    const versions = parts.flatMap(({ role, version }) => (version ? [[role, version] as const] : []));
    const unregistered = parts.flatMap(({ role, version }) => (version === undefined ? role : []));
    onFailure ??= peers.tuning.onFailure;
    return {
      ...terms,
      keep: peers.tuning.keep,
      ...(versions.length > 0 && { versions }),
      ...(unregistered.length > 0 && { unregistered }),
      ...(onFailure && { onFailure }),
    };
  }

  /** For the roles that actors play. */
  async #placesFor({ session, given }: Replica): Promise<Map<string, string> | undefined> {
    const parts = [...session.castActors!].flatMap(([role, actor]) => {
      const offered = this.invitations.candidates(session.compiled.hash, role, actorVersion(addressWithId(actor).type));
      return given.has(role) ? [] : { role, actor, candidates: offered.map(({ process }) => process) };
    });
    if (parts.every(({ candidates }) => candidates.length < 2)) return undefined;
    const owners = await this.placement()!.ownersOf(parts.map(({ actor }) => actor));
    return placesFor(
      session.definition,
      parts,
      owners,
      new Map([...given.keys()].map((role) => [role, this.peers.self])),
    );
  }

  /** The id of a new session is in use. Says whether it may be tried again, and else deals with the session. */
  async claimId(replica: DurableReplica): Promise<boolean> {
    const { id } = replica.session;
    const existing = await StoredLog.find(this.peers.client!, id);
    if (!existing) return true;
    const { log, client, key } = existing;
    // Telemetry counts a session's end when it is closed, which must not be skipped.
    if (log.isFinal && this.peers.tuning.telemetry) await closeSession(this.peers, key, log);
    if (this.#joining.has(replica)) await this.#join(replica, existing);
    else if (log.isFinal) await client.commit([{ unit: key, remove: true }]);
    else {
      const state = log.ending ? 'has failed, and is still taking its effects back' : 'is running already';
      replica.leave('failed', new UsageError(`A session with the id ${id} ${state}.`));
    }
    return !replica.isOver;
  }

  async #join(replica: DurableReplica, existing: StoredLog): Promise<void> {
    const { session } = replica;
    const { protocol } = existing.log.opening!;
    if (replica.isOver) return;
    if (protocol !== session.protocol) {
      const message = `The session ${session.id} cannot be joined, as it is one of ${protocol} and not of ${session.protocol}.`;
      return replica.leave('failed', new UsageError(message));
    }
    void session.detach(() => new SessionError('abandoned', 'The session had been started before.'), false);
    session.system.remove(session);
    this.#standBy(replica, existing);
    await this.followers.follow(session, existing, replica.outbox);
  }

  /** The code that is given again takes its roles over if the first starter is lost. Nobody else could. */
  #standBy({ session, given }: Replica, { key, log }: StoredLog): void {
    const roles = [...given].filter(([role]) => log.unregistered.has(role));
    if (roles.length === 0 || log.isFinal || compiledHashIn(log.opening!) !== session.compiled.hash) return;
    let replica = this.replicas.get(key) as DurableReplica | undefined;
    if (!replica) {
      replica = this.replicas.addGuest(key, session.id, session, log.starter) as DurableReplica;
      replica.enterLate();
    }
    for (const [role, code] of roles) if (!replica.given.has(role)) replica.given.set(role, code);
    replica.wake();
  }
}
