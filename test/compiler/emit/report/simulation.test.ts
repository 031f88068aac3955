import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { moveText } from '../../../../compiler/emit/report/simulation/moves.js';
import { Simulator } from '../../../../compiler/emit/report/simulation/simulator.js';
import { protocolOf } from '../../../support/compile.js';
import { validProtocols } from '../../../support/random-protocols.js';
import { outline } from './outline.js';

function simulate(source: string, eager = true) {
  const simulator = Object.assign(new Simulator(protocolOf(source)), { eager });
  const moves = () => simulator.session.moves().map((move) => `${move.role} ${moveText(move)}`);
  const play = (...texts: string[]) => {
    for (const text of texts) {
      expect(moves()).toContain(text);
      simulator.move(simulator.session.moves()[moves().indexOf(text)]!);
    }
  };
  const finish = () => {
    while (!simulator.session.hasEnded && simulator.steps < 5000 && simulator.step());
    return simulator.session.hasEnded;
  };
  return { simulator, moves, play, finish, rows: () => outline(simulator.session.chart()) };
}

const library = (name: string) => readFileSync(new URL(`../../../../protocols/${name}.scr`, import.meta.url), 'utf8');

describe('stepping', () => {
  it('holds a message that arrives early', () => {
    const { play, moves, rows } = simulate('protocol P(role A, role B, role C) { x() from A to C; y() from B to C; }');
    play('B send y() to C');
    expect([rows(), moves()]).toEqual([['B>C y() waiting'], ['A send x() to C']]);
    play('A send x() to C');
    expect(rows()).toEqual(['B>C y()', 'A>C x()']);
  });

  it('finds its own way out of loops', () => {
    expect(simulate(library('Smtp')).finish()).toBe(true);
  });

  it('drops data that an interrupt has crossed', () => {
    const { simulator, play, rows } = simulate(library('ResourceAccessControl'));
    play('User send request(duration: int) to Controller', 'Controller send start() to Agent');
    simulator.eager = false;
    play('User interrupt with pause()', 'Agent send data(reading: number) to User', 'Agent catch pause() from User');
    expect(rows().slice(2)).toEqual(['User>Agent pause()', 'Agent>User data(reading: number) dropped']);
  });

  it('waits for a window to open, and refuses a move whose window has closed', () => {
    const { simulator, play, rows } = simulate(`protocol P(role A, role B, role C, role D) {
      [@A: x >= 5s] slow() from A to B;
      [@C: y <= 1s] quick() from C to D;
    }`);
    expect(moveText(simulator.suggestion()!)).toBe('send quick() to D');
    play('A send slow() to B');
    expect(rows()).toEqual(['A>B slow() at 5s']);
    expect(simulator.session.moves()[0]!.late).toContain('cannot send quick() to D');
    expect(simulator.step()).toBe(false);
  });

  it('plays the peers of a local protocol', () => {
    const { simulator, finish, rows } = simulate(
      'local protocol P at A(role A, role B) { ask() to B; tell() from B; }',
    );
    expect([finish(), rows()]).toEqual([true, ['A>B ask()', 'B>A tell()']]);
    expect(simulator.session.canCrash('A')).toBe(false);
  });

  it('ends when a local protocol has interrupted a message that waits', () => {
    const { simulator, play } = simulate(
      'local protocol P at A(role A, role B) { interruptible { tell() from B; } with { throws stop() to B; } }',
      false,
    );
    play('A be sent tell() by B', 'A interrupt with stop()');
    expect(simulator.session.hasEnded).toBe(true);
  });

  it('goes back over moves and crashes', () => {
    const { simulator, rows } = simulate(library('Trading'));
    simulator.step();
    simulator.crash('A[2]', false);
    const before = rows();
    simulator.step();
    simulator.rewind(2);
    expect(rows()).toEqual(before);
  });
});

describe('a crash', () => {
  const CHAIN = 'protocol P(role A, role B, role C) { x() from A to C; y() from B to C; z() from C to B; }';

  it('undoes only what depends on it', () => {
    const { simulator, play, rows, moves } = simulate(CHAIN);
    play('A send x() to C', 'B send y() to C');
    simulator.crash('C', false);
    expect(rows()).toEqual(['A>C x()', 'B>C y() undone', 'C crashes: B and C go back']);
    expect(moves()).toEqual(['B send y() to C']);
  });

  it.each([
    [false, 'B>C y() waiting'],
    [true, 'B>C y() undone'],
  ])('with the mailbox lost: %s', (lost, row) => {
    const { simulator, play, rows } = simulate(CHAIN);
    play('B send y() to C');
    simulator.crash('C', lost);
    expect(rows()[0]).toBe(row);
  });

  it('switches the survivors to a handler', () => {
    const { simulator, play, finish, rows } = simulate(`protocol P(robust role M, role W, robust role L) {
      try { job() from M to W; done() from W to M; } handle (W) { lost() from M to L; }
    }`);
    play('M send job() to W');
    expect(simulator.session.canCrash('M')).toBe(false);
    simulator.crash('W', false);
    expect(finish()).toBe(true);
    expect(rows()).toEqual(['M>W job()', 'W crashes for good', 'handle (W)', 'handle (W)', 'M>L lost()']);
  });

  it('of a weak chooser leaves all receivers on one branch', () => {
    const source = `protocol P(role A, role B, role C) {
      weak choice at A to B, C { yes() from A to B, C; } or default { no() from A to B, C; }
    }`;
    const told = simulate(source);
    told.play('A send yes() to B');
    expect(told.rows()).toEqual(['A>B yes()', 'A>C yes()']);
    const untold = simulate(source);
    untold.simulator.crash('A', false);
    expect(untold.moves()).toEqual(['B go on without no() from A', 'C go on without no() from A']);
  });
});

it('ends after any moves, interrupts and crashes', () => {
  const features = { choices: true, loops: true, par: true, interrupts: true, retained: true, checkpoints: true };
  const script = fc.array(fc.nat(), { minLength: 5, maxLength: 40 });
  fc.assert(
    fc.property(validProtocols(features), fc.boolean(), script, (source, eager, picks) => {
      const { simulator, finish } = simulate(source, eager);
      const { roles } = simulator.protocol;
      for (const pick of picks) {
        const moves = simulator.session.moves();
        if (pick % 5 === 0) simulator.crash(roles[pick % roles.length]!.name, pick % 7 < 3);
        else if (moves.length > 0) simulator.move(moves[pick % moves.length]!);
      }
      expect(finish()).toBe(true);
    }),
    { seed: 8, numRuns: 60 },
  );
});
