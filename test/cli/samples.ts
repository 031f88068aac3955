export const QUOTE = `global protocol Quote(role A, role B) {
  ask(string) from A to B;
  price(int) from B to A;
}
`;

export const BROKEN = `global protocol Broken(role A, role B) {
  m() from A to C;
  n() from B to A;
}
`;

/** C starves if A always chooses to go round. */
export const UNFAIR = `global protocol Poll(role A, role B, role C) {
  rec L {
    choice at A { again() from A to B; continue L; } or { stop() from A to B; done() from B to C; }
  }
}
`;

export const FARM = `const N = 2;
global protocol Farm(role M, role W[1..N]) { job() from M to W[1..N]; }
`;
