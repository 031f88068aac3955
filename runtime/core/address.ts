import { isError } from '../../monitor/realms.js';
import { messageOf } from './errors.js';
import { ClusterError } from './incidents.js';

const NO_HOST = 'no-host.invalid';

/** The address of a service, for messages that must not give its password away. */
export class Address {
  readonly shown: string;
  readonly #secrets: string[];

  /** With `sockets`, it also takes the forms in which `pg` names a Unix socket. */
  constructor(text: string, service: string, schemes: readonly string[], { sockets }: { sockets?: boolean } = {}) {
    if (typeof text !== 'string')
      throw new ClusterError(
        'bad-address',
        `The address of ${service} must be a URL as a string, and is ${text === undefined ? 'undefined' : `of the type ${typeof text}`}.`,
      );
    // The standard has no URL with a user and without a host.
    const whole = sockets && !URL.canParse(text) ? text.replace('@/', `@${NO_HOST}/`) : text;
    const url = URL.canParse(whole) ? new URL(whole) : undefined;
    const known = sockets ? [...schemes, 'socket:'] : schemes;
    // An `@` after the host means that a password with a `/`, `?` or `#` in it was taken for something else.
    if (!url || !known.includes(url.protocol) || /@/.test(url.pathname + url.hash) || /^\?[^=]*@/.test(url.search)) {
      const starts = schemes.map((scheme) => `${scheme}//`).join(' or ');
      const message = `The address of ${service} must be a URL that starts with ${starts}, with special characters in its password percent-encoded.`;
      throw new ClusterError('bad-address', message);
    }
    const folder = sockets && url.searchParams.get('host');
    this.shown = `${url.protocol}//${url.host.replace(NO_HOST, '')}${url.pathname}${folder ? `?host=${folder}` : ''}`;
    this.#secrets = [url.password, unescape(url.password), url.searchParams.get('password') ?? ''].filter(Boolean);
  }

  /** Why a call failed. */
  reason(error: unknown): string {
    // Node gives an error without a message when every address of a host refuses.
    const text = messageOf(isAggregate(error) ? error.errors[0] : error);
    return this.#secrets.reduce((rest, secret) => rest.replaceAll(secret, '***'), text);
  }
}

const isAggregate = (error: unknown): error is AggregateError => isError(error) && error.name === 'AggregateError';

/** A stray `%` stays as it is, as it does for the drivers. */
function unescape(text: string): string {
  const decode = (run: string): string =>
    new TextDecoder().decode(Uint8Array.from(run.slice(1).split('%'), (byte) => parseInt(byte, 16)));
  return text.replaceAll(/(%[\da-f]{2})+/gi, decode);
}
