// Loaded before a program, this makes time pass only while the program has nothing to do. So a slow machine misses no
// deadline, and a long wait takes no time.
class Timer {
  keepsAlive = true;

  constructor(
    readonly due: number,
    readonly callback: () => void,
  ) {}

  unref() {
    this.keepsAlive = false;
    return this;
  }
}

const timers = new Set<Timer>();
const { setTimeout: setReal, clearTimeout: clearReal } = globalThis;
let ticking: NodeJS.Timeout | undefined;
let now = 0;

performance.now = () => now;
Object.assign(globalThis, {
  setTimeout(callback: () => void, delay = 0) {
    const timer = new Timer(now + delay, callback);
    timers.add(timer);
    wake();
    return timer;
  },
  clearTimeout: (timer: Timer) => timers.delete(timer),
});

/** Once the program is idle, moves on to the next timer. */
function wake() {
  clearReal(ticking);
  ticking = setReal(() => {
    const waiting = [...timers].sort((a, b) => a.due - b.due);
    if (!waiting.some(({ keepsAlive }) => keepsAlive)) return;
    wake();
    if (process.getActiveResourcesInfo().includes('Immediate')) return;
    const next = waiting[0]!;
    timers.delete(next);
    now = next.due;
    next.callback();
  });
}

export {};
