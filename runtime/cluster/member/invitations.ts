import type { Role } from '../../../monitor/format/machine.js';
import { messageOf, SessionError } from '../../core/errors.js';
import { addressWithId } from '../../core/reference.js';
import { offeredHash, sizeOf } from '../../sessions/instances.js';
import { actorVersion, compareVersions } from '../../sessions/registry.js';
import { covers, type Offers } from '../peers/offers.js';
import type { Peers } from '../peers/peers.js';
import type { Replica } from '../session/replica.js';
import type { Answer, Invite, Offer } from '../wire/frames.js';
import type { Replicas } from './replicas.js';

/** Milliseconds that the others get to make themselves known to a new process. */
const INTRODUCTIONS = 500;

const short = (hash: string): string => hash.slice(0, 12);

/** Finds processes for the roles of new sessions, and answers when this one is asked. */
export class Invitations {
  #introduced = false;
  /** By session key, role and process. */
  readonly #answers = new Map<string, (answer: Answer) => void>();
  /** For each role of a protocol, how often it has been cast, which makes the candidates take turns. */
  readonly #turns = new Map<string, number>();
  readonly #waiting: (() => void)[] = [];

  constructor(
    readonly peers: Peers,
    readonly offers: Offers,
    readonly replicas: Replicas,
  ) {}

  joined(): void {
    setTimeout(() => {
      this.#introduced = true;
      this.retry();
    }, INTRODUCTIONS).unref();
  }

  /** Time has passed, or the directory has changed. */
  retry(): void {
    for (const resume of this.#waiting.splice(0)) resume();
  }

  #nextRetry(): Promise<undefined> {
    return new Promise((resolve) => this.#waiting.push(() => resolve(undefined)));
  }

  /** Who offers the role, each with the highest version that it has, and the highest first. */
  candidates(hash: string, role: string, version?: string): { process: string; version: string }[] {
    const offered = this.#offered().flatMap(([process, offers]) =>
      offers.flatMap((offer) => (covers(offer, hash, role, version) ? { process, version: offer.version ?? '' } : [])),
    );
    offered.sort((a, b) => compareVersions(b.version, a.version) || (a.process < b.process ? -1 : 1));
    return offered.filter(({ process }, index) => offered.findIndex((other) => other.process === process) === index);
  }

  /** For a role that is given to `start`, and so is of this process's version if it has one. Nothing, if nobody offers it. */
  highestVersion(hash: string, role: string): string | undefined {
    const candidates = this.candidates(hash, role);
    return (candidates.find(({ process }) => process === this.peers.self) ?? candidates[0])?.version;
  }

  #offered(): (readonly [process: string, offers: readonly Offer[]])[] {
    return [[this.peers.self, this.offers.list()], ...this.peers.directory.offers()];
  }

  /** Gives the process that has accepted, and the version of its code. */
  async cast(
    replica: Replica,
    role: Role,
    details: unknown,
    preferred?: string,
  ): Promise<{ process: string; version: string }> {
    const { peers } = this;
    const { key, session } = replica;
    const { id, protocol } = session;
    const [hash, size] = [offeredHash(session.compiled), sizeOf(session.compiled)];
    const actor = session.castActors?.get(role.name);
    const wanted = actor && actorVersion(addressWithId(actor).type);
    const invite: Invite = {
      type: 'invite',
      key,
      id,
      protocol,
      hash,
      role: role.name,
      store: peers.storeId,
      details,
      ...(size && { size }),
      ...(wanted && { version: wanted }),
    };
    const deadline = performance.now() + peers.tuning.inviteTimeout;
    const turn =
      this.#turns.get(`${protocol} ${role.family?.name ?? role.name}`) ?? Math.floor(Math.random() * 2 ** 16);
    this.#turns.set(`${protocol} ${role.family?.name ?? role.name}`, turn + 1);
    const refusals = new Map<string, Answer>();

    do {
      const open = this.candidates(hash, role.name, wanted).filter(({ process }) => !refusals.has(process));
      const highest = open.filter(({ version }) => version === open[0]!.version);
      const process = (highest.find((one) => one.process === preferred) ?? highest[turn % highest.length])?.process;
      if (process === undefined) {
        for (const [other, theirs] of this.#otherOffers(invite))
          if (!refusals.has(other)) refusals.set(other, this.#mismatch(invite, theirs));
        if (refusals.size > 0 && this.#introduced) break;
        await this.#nextRetry();
        continue;
      }
      replica.invited.add(process);
      const answer = await this.#ask(process, invite, () => replica.isOver || performance.now() > deadline);
      if (answer?.hash === hash && answer.refusal === undefined) return { process, version: answer.version ?? '' };
      if (answer) refusals.set(process, answer.refusal === undefined ? this.#mismatch(invite, [answer]) : answer);
    } while (!replica.isOver && performance.now() <= deadline);
    throw this.#nobody(invite, refusals);
  }

  /** Who offers the role in another version of the protocol. */
  #otherOffers({ protocol, hash, role, version }: Invite): (readonly [process: string, offers: Offer[]])[] {
    const isOther = (offer: Offer): boolean =>
      offer.protocol === protocol && offer.hash !== hash && covers(offer, offer.hash, role, version);
    return this.#offered()
      .map(([process, offers]) => [process, offers.filter(isOther)] as const)
      .filter(([, offers]) => offers.length > 0);
  }

  async #ask(process: string, invite: Invite, isTooLate: () => boolean): Promise<Answer | undefined> {
    const name = `${invite.key} ${invite.role} ${process}`;
    const answered = new Promise<Answer>((resolve) => this.#answers.set(name, resolve));
    this.peers.send(process, invite);
    let answer;
    do answer = await Promise.race([answered, this.#nextRetry()]);
    while (!answer && !isTooLate() && !this.peers.directory.isSuspected(process));
    this.#answers.delete(name);
    return answer;
  }

  hearAnswer(answer: Answer, from: string): void {
    this.#answers.get(`${answer.key} ${answer.role} ${from}`)?.(answer);
  }

  #mismatch({ key, role, protocol, hash, size }: Invite, offers: readonly Pick<Offer, 'hash' | 'anySize'>[]): Answer {
    const other = offers.find(({ anySize }) => !anySize === !size);
    const refusal = other
      ? `has another version of ${protocol} (hash ${short(other.hash)}, not ${short(hash)})`
      : `has ${protocol} at one size only, and needs the stub from --runtime-param`;
    return { type: 'answer', key, role, hash: (other ?? offers[0]!).hash, refusal };
  }

  #nobody({ protocol, role, hash, version }: Invite, refusals: ReadonlyMap<string, Answer>): SessionError {
    const reasons = [...refusals].slice(0, 5).map(([process, { refusal }]) => `${process} ${refusal}`);
    const mismatch = refusals.size > 0 && [...refusals.values()].every((answer) => answer.hash !== hash);
    const mend = version
      ? `Start a process that has ${version.slice(1)} in its option \`actors\``
      : 'Give the role to `start`, or `register` a behaviour for it';
    const reason = reasons.join('; ') || `no process accepted it within ${this.peers.tuning.inviteTimeout} ms. ${mend}`;
    return new SessionError(
      mismatch ? 'protocol-mismatch' : 'no-actor',
      `Nobody plays ${role} in ${protocol}: ${reason}.`,
      { role },
    );
  }

  async answer(invite: Invite, from: string): Promise<void> {
    const { peers } = this;
    const { key, id, protocol, hash, size, role, store, details } = invite;
    const reply = (rest: Partial<Pick<Answer, 'hash' | 'refusal' | 'version'>>): void =>
      peers.send(from, { type: 'answer', key, role, hash, ...rest });
    const refuse = (refusal: string): void => reply({ refusal });
    let spec;
    try {
      spec = this.offers.specFor(invite);
    } catch (error) {
      // An answer with another hash than the invitation's is a mismatch.
      const refusal = `refuses the size: ${messageOf(error).replace(/\.$/, '')}`;
      return reply(error instanceof SessionError ? { refusal, hash: size!.hash } : { refusal });
    }
    if (!spec) {
      const others = this.offers.list().filter((offer) => offer.protocol === protocol);
      return others.length > 0 ? peers.send(from, this.#mismatch(invite, others)) : refuse('is not registered for it');
    }
    if (store !== peers.storeId) return refuse('does not have the same store');
    const replica = this.replicas.get(key) ?? this.replicas.addGuest(key, id, spec, from);
    try {
      const { behaviour, version } = await this.offers.choose(replica.session, { role, details }, invite.version);
      if (replica.log.opening) return refuse('has answered too late');
      replica.behaviours.set(role, behaviour);
      reply(version ? { version } : {});
    } catch (error) {
      const { cause } = error as Error;
      refuse(cause === undefined ? 'declined' : `declined with an error: ${messageOf(cause)}`);
    }
  }
}
