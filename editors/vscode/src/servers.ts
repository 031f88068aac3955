import { window, workspace, type FileSystemWatcher, type LogOutputChannel, type TextDocument } from 'vscode';
import { Client } from './client.js';
import { keyOf, launchFor, planServers, type ServerPlan } from './plan.js';
import type { Status } from './status.js';

interface Server {
  readonly plan: ServerPlan;
  readonly client: Client;
  /** Why it did not start. It is not tried again until its plan changes, or the user asks. */
  readonly failure: string | undefined;
}

export const isProtocol = ({ languageId }: TextDocument): boolean => languageId === 'scribble';

/** Keeps those servers running that the open files need, and no others. */
export class Servers {
  readonly #servers = new Map<string, Server>();
  #work = Promise.resolve();

  constructor(
    readonly log: LogOutputChannel,
    readonly files: FileSystemWatcher,
    readonly status: Status,
  ) {}

  update(): Promise<void> {
    return this.#inTurn(async () => {
      const plans = planServers(workspace.textDocuments.filter(isProtocol));
      await this.#stopAllBut(plans);
      for (const plan of plans) if (!this.#servers.has(keyOf(plan))) await this.#start(plan);
      this.#report();
    });
  }

  stop(): Promise<void> {
    return this.#inTurn(() => this.#stopAllBut([]));
  }

  /** A client cannot be stopped while it starts. */
  #inTurn(task: () => Promise<void>): Promise<void> {
    return (this.#work = this.#work.then(task).catch((error: unknown) => this.log.error(String(error))));
  }

  async #start(plan: ServerPlan): Promise<void> {
    this.log.info(`Starting ${[plan.script, 'lsp', ...plan.args].join(' ')} in ${plan.folder.uri.fsPath}`);
    const client = new Client(plan, this.log, this.files);
    this.#servers.set(keyOf(plan), { plan, client, failure: await client.tryToStart() });
  }

  async #stopAllBut(plans: readonly ServerPlan[]): Promise<void> {
    const wanted = new Set(plans.map(keyOf));
    for (const [key, { client }] of this.#servers) {
      if (wanted.has(key)) continue;
      this.#servers.delete(key);
      // The client logs why it could not stop its server in good order, and then kills it.
      await client.dispose().catch(() => {});
    }
  }

  #report(): void {
    const document = window.activeTextEditor?.document;
    if (!document || !isProtocol(document)) return;
    const launch = launchFor(document);
    if ('reason' in launch) return this.status.showObstacle(launch);
    const { failure } =
      [...this.#servers.values()].find(
        ({ plan }) => plan.script === launch.script && plan.folder.index === launch.folder.index,
      ) ?? {};
    if (failure === undefined) return this.status.showServer(launch);
    const advice = launch.args.length > 0 ? ' Check the setting scribble.arguments.' : '';
    this.status.showObstacle({ reason: `The language server did not start (${failure}).${advice}`, isFault: true });
  }
}
