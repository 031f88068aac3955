import fc from 'fast-check';
import { validProtocols, type Features } from '../../support/random-protocols.js';
import { isPartOf, surplus, tooEarly } from './oracle.js';
import { ALL_STYLES, type Style } from './players.js';
import type { Scenario, simulate } from './simulate.js';

/** A kind of protocol, and how it is played. The compiler refuses some constructs together, so no kind has them all. */
interface Kind {
  features: Features;
  /** Types of event, and labels without their numbers, that show that the runs get to the constructs. */
  shows: string[];
  /** The styles that cannot play it. */
  without?: Style[];
  always?: Partial<Scenario>;
}

const PLAIN = { payload: 'int', length: 2, roles: 3, choices: true, loops: true, par: true };
const HINTED = { ...PLAIN, checkpoints: true, retained: true };
// Where roles can go on without each other, one that crashes is replayed alone, and so must not decide by chance.
const ALONE = { capricious: false, doomed: 'Z', strategy: undefined };
const SCOPED = { ...HINTED, interrupts: true };

export const KINDS: Record<string, Kind> = {
  connections: { features: { ...HINTED, connections: true }, shows: [] },
  'assertions and a family': { features: { ...HINTED, assertions: true, family: true }, shows: [] },
  'nested scopes': { features: { ...SCOPED, choices: false, loops: false, depth: 3 }, shows: ['stop', 'drop'] },
  'scopes, choices and loops': { features: SCOPED, shows: ['stop'] },
  // Handlers that await nothing cannot wait for a subsession, nor see what is allowed after a send that is held back.
  subsessions: {
    features: { ...SCOPED, subsessions: true },
    shows: ['go', 'back'],
    without: ['sync handlers', 'machine'],
  },
  'gaps in time': { features: { ...SCOPED, timed: 'gaps' }, shows: ['stop'], without: ['sync handlers'] },
  'windows in time': { features: { ...SCOPED, timed: 'windows' }, shows: ['stop'], without: ['sync handlers'] },
  'a crash handler': { features: { ...PLAIN, crashHandler: true }, shows: ['lost', 'switch', 'leave'], always: ALONE },
  'unreliable messages and a weak choice': {
    features: { ...PLAIN, unreliable: true, weakChoice: true },
    shows: ['lost', 'skip', 'yes', 'no'],
    always: { ...ALONE, drop: 0.3 },
  },
  'an escape loop': {
    features: { ...PLAIN, unreliable: true, escapeLoop: true },
    shows: ['skip', 'exit'],
    always: { ...ALONE, drop: 0.3 },
  },
};

/** Leaves out the protocols that are too short to show much, or lack what their kind is about. */
export function protocolsFor({ features }: Kind): fc.Arbitrary<string> {
  const words = [features.interrupts ? 'interruptible' : '', features.subsessions ? 'do Errand' : ''];
  return validProtocols(features).filter(
    (source) => source.split('\n').length > 12 && words.every((word) => source.includes(word)),
  );
}

export const stylesFor = ({ without = [] }: Kind) => ALL_STYLES.filter((style) => !without.includes(style));

export function scenariosFor(kind: Kind): fc.Arbitrary<Scenario> {
  const style = fc.constantFrom(...stylesFor(kind));
  const scenarios = fc.record({
    seed: fc.nat(),
    styles: fc.array(style, { minLength: 4, maxLength: 4 }),
    crashes: fc.nat(4),
    strategy: fc.constantFrom('protocol', 'protocol', 'retry', 'all'),
    capricious: fc.boolean(),
    slow: fc.boolean(),
    direct: fc.boolean(),
    mailboxSize: fc.constantFrom(1, 2, 100),
  });
  return fc.noBias(scenarios).map((scenario) => ({ ...scenario, ...kind.always }));
}

/** All that is wrong with a run. */
export function faultsOf(source: string, scenario: Scenario, run: Awaited<ReturnType<typeof simulate>>): string[] {
  const { results, sent, taken, violations, events, recoveries, log } = run;
  const lost = events.flatMap((event) => (event.type === 'lost' ? event.role : []));
  const survivors = Object.entries(results).filter(([role]) => !lost.includes(role));
  const lostLabels = source
    .split('\n')
    .filter((line) => lost.some((role) => line.includes(`from ${role} `)))
    .join();
  // An interrupt is sent once and taken by several, and what a lost role sent is not known.
  // A replay is given a subsession's results again, although a capricious role asks it something else.
  const isExcused = (message: string) =>
    (message.startsWith('errand') && scenario.capricious) ||
    (/^(stop|exit)/.test(message) && sent.includes(message)) ||
    lostLabels.includes(` ${message.split(' ')[0]}(`);
  const mayDrop = lost.length > 0 || /interruptible|unreliable/.test(source);
  // The timers of a machine race with its messages, and a replay does not keep their order.
  const isSteady = (role: string) =>
    !scenario.capricious && scenario.styles[Object.keys(results).indexOf(role) % scenario.styles.length] !== 'machine';
  const diverged = recoveries.filter(({ cause, role }) => cause === 'divergence' && isSteady(role));
  return [
    ...violations,
    ...lost.filter((role) => role !== scenario.doomed).map((role) => `lost: ${role}`),
    ...survivors
      .filter(([role, { steps }]) => !isPartOf(source, role, steps))
      .map(([role, { steps }]) => `not its part: ${role} ${steps.join()}`),
    ...surplus(taken, sent)
      .filter((message) => !isExcused(message))
      .map((message) => `never sent: ${message}`),
    ...(mayDrop ? [] : surplus(sent, taken))
      .filter((message) => !isExcused(message))
      .map((message) => `never taken: ${message}`),
    ...tooEarly(source, log).map((line) => `too early: ${line}`),
    ...diverged.map(({ role }) => `replayed differently: ${role}`),
  ];
}
