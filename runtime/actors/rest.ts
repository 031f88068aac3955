import type { Site } from './site.js';

/** Milliseconds between two looks. */
const LONGEST_PAUSE = 20;

/** Resolves in a turn in which no actor, session or whatever else `isAtWork` knows of has anything to do here. */
export async function comeToRest(site: Site, isAtWork: () => boolean): Promise<void> {
  const { scheduler, areSessionsAtWork } = site.context;
  for (let looks = 0; !site.isStopped; looks++) {
    if (looks > 1) await site.pause(Math.min(looks, LONGEST_PAUSE));
    await new Promise<void>((resolve) => scheduler.defer(resolve));
    if (!site.host.isAtWork && !isAtWork() && !areSessionsAtWork()) return;
  }
}
