import { messageOf } from './errors.js';
import { warn } from './platform.js';

/** Why a `ClusterError` was raised. */
export type ClusterErrorCode =
  | 'bad-address'
  | 'broker-unreachable'
  | 'store-unreachable'
  /** The store was written by a later version, or by something else. */
  | 'store-format';

/** A broker or a store cannot be used. It never holds a password, and so has no `cause`. */
export class ClusterError extends Error {
  /** Always `ClusterError`. */
  override readonly name = 'ClusterError';

  constructor(
    /** What went wrong, for a program to test. */
    readonly code: ClusterErrorCode,
    message: string,
  ) {
    super(message);
  }
}

/** The kinds of `Incident`. Without `onIncident`, all but `suspected`, `cleared` and `gone` are process warnings. */
export type IncidentCode =
  /** A frame was malformed, oversized or forged, and has been set aside. */
  | 'bad-frame'
  /** The service does not answer. It is tried again until it does. */
  | 'broker-unreachable'
  | 'store-unreachable'
  /** Another process is late. Nothing is taken from it, and it may be `cleared`. */
  | 'suspected'
  | 'cleared'
  /** Another process is out of the cluster for good. */
  | 'gone'
  /** This process was given up. It drops its roles, and joins again under a new name. */
  | 'fenced';

/** Something that a process has dealt with, and that whoever runs it should know of. */
export interface Incident {
  /** What happened, for a program to test. */
  readonly code: IncidentCode;
  /** What happened, in a sentence for a log. */
  readonly message: string;
}

export type Report = (code: IncidentCode, message: string) => void;

const ROUTINE = new Set<IncidentCode>(['suspected', 'cleared', 'gone']);

export function reporterOf(onIncident: ((incident: Incident) => void) | undefined): Report {
  return (code, message) => {
    try {
      if (onIncident) onIncident({ code, message });
      else if (!ROUTINE.has(code)) warn(message, code);
    } catch (error) {
      warn(`onIncident threw: ${messageOf(error)}`);
    }
  };
}

/** The address of a service, for messages that must not give its password away. */
export class Address {
  readonly shown: string;
  readonly #secrets: string[];

  constructor(text: string, service: string, schemes: readonly string[]) {
    const url = URL.canParse(text) ? new URL(text) : undefined;
    // An `@` after the host means that a password with a `/`, `?` or `#` in it was taken for something else.
    if (!url || !schemes.includes(url.protocol) || /@/.test(url.pathname + url.hash) || /^\?[^=]*@/.test(url.search)) {
      const starts = schemes.map((scheme) => `${scheme}//`).join(' or ');
      const message = `The address of ${service} must be a URL that starts with ${starts}, with special characters in its password percent-encoded.`;
      throw new ClusterError('bad-address', message);
    }
    this.shown = `${url.protocol}//${url.host}${url.pathname}`;
    this.#secrets = [url.password, unescape(url.password), url.searchParams.get('password') ?? ''].filter(Boolean);
  }

  /** Why a call failed. */
  reason(error: unknown): string {
    // Node gives an error without a message when every address of a host refuses.
    const text = messageOf(error instanceof AggregateError ? error.errors[0] : error);
    return this.#secrets.reduce((rest, secret) => rest.replaceAll(secret, '***'), text);
  }
}

/** A stray `%` stays as it is, as it does for the drivers. */
function unescape(text: string): string {
  const decode = (run: string): string =>
    new TextDecoder().decode(Uint8Array.from(run.slice(1).split('%'), (byte) => parseInt(byte, 16)));
  return text.replaceAll(/(%[\da-f]{2})+/gi, decode);
}
