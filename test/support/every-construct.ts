/** Valid, formatted modules that use every construct between them. */
export const EVERY_CONSTRUCT = [
  `module shop.Orders;

// Foreign types.
type <java> "java.lang.Integer" from "rt.jar" as Count;
data <typescript> "Item" from "./items.js" as Item;
sig <java> "Hello" from "Hello.java" as HELLO;

global protocol Order(role Buyer as B, role Seller) {
  HELLO from B to Seller;
  rec More {
    choice at B {
      add(item: Item, n: Count) from B to Seller @{ n > 0 && n <= 10 };
      do Reply<ok(Count), Item>(Seller, B);
      continue More;
    } or {
      (string) from B to Seller; /* a note */
      retained play(Game@P) from Seller to B; @"audit: high"
      checkpoint;
    }
  }
}

aux global protocol Reply<sig M, type T>(role S, role C) {
  M from S to C;
  detail(T) from S to C;
}

explicit global protocol Game(role P, role Q) {
  hello() connect P to Q;
  200 from Q to P;
  disconnect P and Q;
}
`,
  `const N = 3;
const Limit = 2 * (1s + 500ms);

global protocol Farm(role M, role W[1..N]) {
  start() from M to W[1..N];
  token() from W[i:1..N-1] to W[i+1];
  par[i:1..N] {
    job(x: int) from M to W[i] @{ x == i };
    result(int) from W[i] to M;
  }
  foreach[i:N..1] {
    stop() from M to W[i];
  }
}

global protocol Fib(role P, role C) {
  ask(int) from P to C;
  choice at C {
    deeper() from C to P;
    par {
      do Fib(C as P, new C);
    } and {
      do Fib(C, new D);
    }
    sum(int) from C to P;
  } or {
    base(int) from C to P;
  }
}

timed global protocol Clocked(role A, role B, role C) {
  [@A: 1 < x <= Limit, reset(x)] [@B: not (y < 1) and y < 1min] m() from A to B;
  [@B: y < 2min; reset(z)]
  n() from B to A within [0;10min] using w;
  o() from B to A within [0;1h) using w and resetting (w);
  A introduces C;
  bye() from A to C;
}
`,
  `global protocol Stream(role U, role A) {
  interruptible Feed: {
    rec L {
      item() from A to U;
      continue L;
    }
  } with {
    stop(int), pause() by U;
    dry() by A;
  }
}

global protocol Guarded(robust role D, role W) {
  try {
    job() from D to W;
  } handle (W) {}
}

global protocol Masked(role A, role B, role C) {
  weak choice at A to B, C {
    yes() from A to B, C;
  } or default {
    no() from A to B, C;
  }
  loop Rounds(int) among A, B, C {
    unreliable vote(bool) from A to B, C;
    continue Rounds;
  } exit (bool) by A, B;
}

global protocol Sale(role S, role B[1..2]) {
  race[i:1..2] at S {
    bid(int) from B[i] to S;
  } or after 2 * 15s {}
  over() from S to B[1..2] within 1s;
}

global protocol Upload(role C, role A) {
  choice at C {
    par {
      picture() from C to A;
    } and {
      caption() from C to A;
    }
  } or {
    nothing() from C to A;
  }
}

local protocol Stream at U(role U, role A) {
  interruptible Feed: {
    rec L {
      item() from A;
      continue L;
    }
  } with {
    throws stop(int), pause() to A;
    catches dry() from A;
  }
}
`,
];
