import { TransientMap } from '../../core/transient-map.js';
import type { Site } from '../site.js';
import type { Attempt, Doubt } from './attempt.js';

/** The attempts that this process coordinates, for the participants to reach. */
export class Coordinator {
  readonly attempts: TransientMap<string, Attempt> = new TransientMap();

  constructor(readonly site: Site) {
    const { attempts } = this;
    site.offer({
      invoke: (_, id, caller, invocation) => attempts.get(id)?.call(caller, invocation) ?? Promise.resolve(undefined),
      interrupt: (_, id, cause) => attempts.get(id)?.interrupt(cause),
      wanted: (_, id, actor, isByOlder) => attempts.get(id)?.onWanted(actor, isByOlder),
    });
    site.onLoss((process) => {
      for (const attempt of attempts.values()) attempt.onLoss(process);
    });
  }

  /** Says whether an attempt was committed, or nothing if the store can no longer tell. Rejects if this process is lost. */
  async resolve(id: string, { committer, receipt }: Doubt): Promise<boolean | undefined> {
    const { site } = this;
    // Once the committer has answered or is gone, it commits no more.
    await site.ask(committer, 'release', id, true).catch(() => {});
    const isKept = await site.unlessLost(site.self, () => site.mesh!.isKept(receipt, committer));
    if (isKept) site.mesh!.forget(receipt);
    return isKept;
  }
}
