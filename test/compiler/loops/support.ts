export const main = (body: string) =>
  `global protocol P(role A, role B${/\bC\b/.test(body) ? ', role C' : ''}) { ${body} }`;

export const retries = (first = 3, giveUp = '') =>
  main(`rec L [left: int = ${first}] {
    ask(text: string) from A to B;
    choice at B { retry(why: string) from B to A @{ left > 0 }; continue L [left - 1]; }
    or { done() from B to A ${giveUp}; } }`);
