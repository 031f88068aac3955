import type { Role } from '../../monitor/format/machine.js';
import type { CompiledProtocol, Protocol } from '../../monitor/format/protocol.js';
import type { Params } from '../../monitor/format/template.js';
import type { Effects } from '../core/effect-options.js';
import type { Player } from '../roles/behaviour.js';
import { messageOf, SessionError } from '../core/errors.js';
import { offeredHash, sizeOf, type Instance, type Instances, type Size } from './instances.js';

/** A request to play one role in a session, as `accept` is shown it. */
export interface Invitation {
  /** The id of the session. */
  readonly session: string;
  /** The name of the protocol. */
  readonly protocol: string;
  /** The role to play. For a family it is one member, such as `W[3]`. */
  readonly role: string;
  /** What the starter of the session gave as `details`. */
  readonly details: unknown;
  /** What the starter gave as `params`, if anything. */
  readonly params?: Params;
  /** The session is under way, and the role comes from a store. */
  readonly resumed?: true;
}

/** The options of `system.register`. */
export interface RegisterOptions {
  /** Says whether to take part. By default every invitation is accepted. */
  readonly accept?: (invitation: Invitation) => boolean | Promise<boolean>;
  /** What the role's effects mean for the world outside. These go before those of the system and the session. */
  readonly effects?: Effects;
  /** Names this version of the code. A new session gets the highest on offer, and its role stays with that version. */
  readonly version?: string | number | undefined;
}

/** The code for a role. Its version is empty if it has none. */
export interface Choice {
  readonly behaviour: Player;
  readonly version: string;
}

/** Numbers in a version count as numbers, so 1.10 follows 1.9. */
export const compareVersions = (a: string, b: string): number =>
  a === b ? 0 : a.localeCompare(b, 'en', { numeric: true });

/** The version under which a process offers the roles of a type of named actor. No user's version can look like it. */
export const actorVersion = (type: string): string => `@${type}`;

/** Without a wish, any version will do but a named actor's, as only who starts a session can say which actor plays. */
export const isVersion = (wanted: string | undefined, offered: string): boolean =>
  wanted === undefined ? !offered.startsWith('@') : wanted === offered;

interface Candidate extends Pick<RegisterOptions, 'accept'>, Choice {
  readonly compiled: CompiledProtocol;
  /** A role, or a family. */
  readonly role: string;
  /** With these, the offer is for the sessions that are given `params`. */
  readonly instances?: Instances;
}

export const hashOf = ({ instances, compiled }: Candidate): string => instances?.template.hash ?? compiled.hash;

/** Who is willing to play which role. A protocol is known by its hash, so two versions of it never mix. */
export class Registry {
  readonly #candidates = new Map<string, Set<Candidate>>();

  /** Gives a function that withdraws the offer, and says whether it still stood. */
  add(candidate: Candidate): () => boolean {
    const key = keyOf(hashOf(candidate), candidate.compiled, candidate.role);
    const candidates = this.#candidates.get(key) ?? new Set();
    this.#candidates.set(key, candidates.add(candidate));
    return () => candidates.delete(candidate);
  }

  all(): Candidate[] {
    return [...this.#candidates.values()].flatMap((candidates) => [...candidates]);
  }

  /** The protocol that is offered under this hash, at a session's size. Throws if no registration can verify that. */
  protocolFor(hash: string, size: Size | undefined): Instance | undefined {
    const candidates = this.all().filter((candidate) => hashOf(candidate) === hash);
    if (!size) return candidates[0]?.compiled;
    let fault: unknown;
    for (const instances of new Set(candidates.flatMap(({ instances }) => instances ?? []))) {
      try {
        return instances.matching(size);
      } catch (error) {
        fault = error;
      }
    }
    if (fault) throw fault as Error;
    return undefined;
  }

  /** Asks the candidates in turn: of the highest version first, or only those of `version`, and the one who was asked longest ago. */
  async invite(
    compiled: Instance,
    protocol: Protocol,
    role: Role,
    request: Invitation,
    version?: string,
  ): Promise<Choice> {
    const hash = offeredHash(compiled);
    const size = sizeOf(compiled);
    const invitation = size ? { ...request, params: size.params } : request;
    let asked = 0;
    let cause: unknown;
    for (const name of role.family ? [role.name, role.family.name] : [role.name]) {
      const candidates = this.#candidates.get(keyOf(hash, protocol, name)) ?? new Set();
      for (const candidate of [...candidates].sort((a, b) => compareVersions(b.version, a.version))) {
        if (!isVersion(version, candidate.version) || !candidates.delete(candidate)) continue;
        candidates.add(candidate);
        asked++;
        try {
          if (size) candidate.instances?.matching(size);
          if (!candidate.accept || (await candidate.accept(invitation))) return candidate;
        } catch (error) {
          cause = error;
        }
      }
    }
    const reason =
      asked === 0
        ? `Give the role to \`start\`, or \`register\` a behaviour for it${size ? ', with the stub that takes params' : ''}.`
        : `All ${asked} who are registered for it declined${cause ? `, one with an error: ${messageOf(cause)}` : '.'}`;
    throw new SessionError('no-actor', `Nobody plays ${role.name} in ${protocol.name}. ${reason}`, {
      role: role.name,
      cause,
    });
  }
}

const keyOf = (hash: string, { name }: Protocol, role: string): string => `${hash} ${name} ${role}`;
