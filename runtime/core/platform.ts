// What differs between Node and a browser. Nothing else below the cluster touches a global that a browser lacks.

/** Node's `process`, where there is one. */
export const nodeProcess: NodeJS.Process | undefined = globalThis.process?.versions?.node ? process : undefined;

export function warn(message: string, code?: string): void {
  if (!nodeProcess) console.warn(message);
  else if (code) nodeProcess.emitWarning(message, { code });
  else nodeProcess.emitWarning(message);
}

/** So many random bytes, in hexadecimal. Unlike `randomUUID`, it also works on a page that is served over HTTP. */
export function randomHex(bytes: number): string {
  const random = crypto.getRandomValues(new Uint8Array(bytes));
  return Array.from(random, (byte) => byte.toString(16).padStart(2, '0')).join('');
}

// Read once, so that roles keep running when a test installs fake timers.
const realImmediate: (task: () => void) => unknown = globalThis.setImmediate ?? postTask;
const realTimeout = globalThis.setTimeout;

/** Runs a task in a later turn of the event loop. */
export function nextTurn(task: () => void): void {
  if (setTimeout === realTimeout) return void realImmediate(task);
  // The task is a fake timer too, or a test that runs all timers would stop, or move the time on, while roles are busy.
  const cancel = clearTimeout;
  let hasRun = false;
  const run = (): void => {
    if (hasRun) return;
    hasRun = true;
    cancel(timeout);
    task();
  };
  const timeout = setTimeout(run);
  realImmediate(run);
}

/** Runs a task once the promise callbacks that are due have run, and in Node before any timer. */
export const afterPromises: (task: () => void) => unknown = nodeProcess?.nextTick.bind(nodeProcess) ?? nextTurn;

/** A browser clamps `setTimeout`, and not a message. */
function postTask(task: () => void): void {
  if (!globalThis.MessageChannel) return void realTimeout(task);
  const { port1, port2 } = new MessageChannel();
  port1.addEventListener('message', () => {
    port1.close();
    task();
  });
  port1.start();
  port2.postMessage(undefined);
}

const asyncHooks = nodeProcess?.getBuiltinModule?.('node:async_hooks');

/**
 * Whether the code that is running was called by a timer or for I/O, so that an error would end the process. Code after
 * an `await` is not. A browser cannot tell, and survives such an error.
 */
export function isInCallback(): boolean {
  if (!asyncHooks || asyncHooks.executionAsyncId() === 0) return false;
  return !('then' in asyncHooks.executionAsyncResource());
}

const timers = nodeProcess?.getBuiltinModule?.('node:timers');

/** Read once, so that a test's fake timers leave them alone. */
export const nodeTimers: Pick<typeof globalThis, 'setInterval' | 'clearInterval'> | undefined = timers && { ...timers };

const events = nodeProcess?.getBuiltinModule?.('node:events');

/** A controller whose signal may have any number of listeners. Node takes more than ten for a leak. */
export function sharedController(): AbortController {
  const controller = new AbortController();
  try {
    events?.setMaxListeners(0, controller.signal);
  } catch {
    // The signal is not Node's own, as under jsdom, and so has no limit.
  }
  return controller;
}

/** In Node it is a `Buffer`. */
export function bytesOf(base64: string): Uint8Array {
  return globalThis.Buffer?.from(base64, 'base64') ?? Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0));
}

export const byteLengthOf = (text: string): number =>
  globalThis.Buffer?.byteLength(text) ?? new TextEncoder().encode(text).length;

export function base64Of(bytes: Uint8Array): string {
  if (globalThis.Buffer) return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('base64');
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''));
}
