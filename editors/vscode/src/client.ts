import type { Readable } from 'node:stream';
import { Uri, type FileSystemWatcher, type LogOutputChannel } from 'vscode';
import { CloseAction, LanguageClient, TransportKind, type ErrorHandler } from 'vscode-languageclient/node';
import type { ServerPlan } from './plan.js';

/** The connection to one server. */
export class Client extends LanguageClient {
  #isInService = false;
  readonly #complaints: string[];

  constructor({ script, args, folder, bases, pattern }: ServerPlan, log: LogOutputChannel, files: FileSystemWatcher) {
    const complaints: string[] = [];
    const record = (output: Readable): void => {
      output.setEncoding('utf8').on('data', (text: string) => {
        if (!this.#isInService) complaints.push(text);
        log.error(text.trimEnd());
      });
    };
    super(
      'scribble',
      'Scribble',
      // A module is run by the editor's own Node, which needs no PATH, no shell and none of npm's wrappers for Windows.
      { module: script, args: ['lsp', ...args], transport: TransportKind.stdio, options: { cwd: folder.uri.fsPath } },
      {
        workspaceFolder: folder,
        documentSelector: bases.map((base) => ({
          scheme: 'file',
          language: 'scribble',
          pattern: { baseUri: Uri.file(base).toString(), pattern },
        })),
        synchronize: { fileEvents: files },
        outputChannel: log,
        stdioOptions: { stdout: record, stderr: record },
        initializationFailedHandler: () => false,
      },
    );
    this.#complaints = complaints;
  }

  /** Starts the server. If that fails, gives what the server said, or else the error. */
  async tryToStart(): Promise<string | undefined> {
    try {
      await this.start();
      this.#isInService = true;
      return undefined;
    } catch (error) {
      return /^\w*error\b.*/im.exec(this.#complaints.join(''))?.[0] ?? String(error);
    }
  }

  /** A server that crashes is started again, but one that could not start would only fail in the same way. */
  override createDefaultErrorHandler(maxRestartCount?: number): ErrorHandler {
    const usual = super.createDefaultErrorHandler(maxRestartCount);
    return {
      error: (...args) => usual.error(...args),
      closed: () => (this.#isInService ? usual.closed() : { action: CloseAction.DoNotRestart }),
    };
  }

  override dispose(timeout?: number): Promise<void> {
    this.#isInService = false;
    return super.dispose(timeout);
  }

  /** The library would notify of a failed start without saying why, and of each message that a stop cuts off. */
  override error(message: string, data?: unknown, showNotification?: boolean | 'force'): void {
    super.error(message, data, this.#isInService && showNotification);
  }
}
