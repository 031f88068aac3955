import { describe, expect, it } from 'vitest';
import { machinesOf } from '../../monitor/link.js';
import { Participant } from '../../monitor/participant.js';
import { protocolOf } from '../support/compile.js';

function session(body: string) {
  const machines = machinesOf(protocolOf(`protocol P(role A, role B, role C) { ${body} }`));
  const [A, B, C] = [...machines.values()].map((machine) => new Participant(machine));
  return { A: A!, B: B!, C: C! };
}
const send = (from: Participant, to: Participant, label: string) =>
  to.deliver(from.send(from.monitor.find('send', to.name, label)!, [], 0, 0));
function take(role: Participant) {
  const offer = role.offer();
  if (offer) role.take(offer, 0);
  return offer && `${offer.envelope.label}${offer.edge ? '' : ' (unexpected)'}`;
}

describe('a state with several senders', () => {
  const body =
    'choice at A { x() from A to B; go() from A to C; z() from C to B; } or { y() from A to C; w() from C to B; }';

  it('holds a message that can still come due', () => {
    const { A, B, C } = session(body);
    const x = A.send(A.monitor.find('send', 'B', 'x')!, [], 0, 0);
    send(A, C, 'go');
    take(C);
    send(C, B, 'z');
    expect(take(B)).toBeUndefined();
    B.deliver(x);
    expect([take(B), take(B)]).toEqual(['x', 'z']);
  });

  it('gives up at once on one that never can', () => {
    const { B, C } = session(body);
    B.deliver(C.sendUntagged('message', 'B', 'x', [], 0));
    expect(take(B)).toBe('x (unexpected)');
  });
});

describe('a role at the end of a scope', () => {
  const body = 'interruptible { m() from A to B; } with { oops() by A; } n() from A to C;';

  it('may still interrupt it, also after a refused step, until it acts beyond it', () => {
    const { A, B, C } = session(body);
    send(A, B, 'm');
    expect(A.monitor.find('send', 'C', 'wrong')).toBeUndefined();
    expect(A.monitor.find('send', '', 'oops')).toBeDefined();
    send(A, C, 'n');
    expect(A.monitor.find('send', '', 'oops')).toBeUndefined();
  });

  it('is the same after a snapshot has been through JSON', () => {
    const { A, B } = session(body);
    send(A, B, 'm');
    const { monitor } = new Participant(A.machine);
    monitor.restore(JSON.parse(JSON.stringify(A.monitor.snapshot())));
    expect([monitor.find('send', 'B', 'm'), monitor.find('send', 'C', 'n')?.label]).toEqual([undefined, 'n']);
  });
});

it('keeps the order of a channel that is long and drained in parts', () => {
  const { A, B } = session('x() from A to C; rec L { a() from A to B; b() from A to B; continue L; }');
  A.send(A.monitor.find('send', 'C', 'x')!, [], 0, 0);
  const taken = [];
  for (let round = 0; round < 5; round++) {
    for (let pair = 0; pair < 100; pair++) ['a', 'b'].forEach((label) => send(A, B, label));
    for (let count = 0; count < 150; count++) taken.push(take(B));
  }
  expect([taken.join(''), B.mailbox.size]).toEqual(['ab'.repeat(375), 250]);
});

it('serves parallel branches in the order in which their messages came, also after its mailbox was empty', () => {
  const { A, B, C } = session('par { x() from A to B; x() from A to B; } and { y() from C to B; }');
  send(A, B, 'x');
  expect(take(B)).toBe('x');
  send(C, B, 'y');
  send(A, B, 'x');
  expect([take(B), take(B), take(B)]).toEqual(['y', 'x', undefined]);
});
