import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { analyse } from '../../../../compiler/analyse.js';
import { machinesDot } from '../../../../compiler/emit/pictures/dot.js';
import { figureOf, type Figure } from '../../../../compiler/emit/pictures/figure.js';
import { layOut, TooLargeToDraw, type Box } from '../../../../compiler/emit/pictures/layout.js';
import { machinesMermaid } from '../../../../compiler/emit/pictures/mermaid.js';
import { machinesSvg } from '../../../../compiler/emit/pictures/svg.js';
import { protocolOf } from '../../../support/compile.js';
import { EVERY_CONSTRUCT } from '../../../support/every-construct.js';
import { validProtocols } from '../../../support/random-protocols.js';

function machinesIn(source: string, count = 1) {
  const { name, roles } = protocolOf(source);
  return roles.slice(0, count).map((role) => ({ protocol: name, role }));
}

const SCOPE = `protocol P(role A, role B) {
  [@A: x < 5s, reset(x)] ask(n: int) from A to B @{ n > 0 };
  interruptible Wait: { tell() from B to A; } with { stop() by A; }
}`;

const PARALLEL = 'protocol P(role A, role B) { par { a() from A to B; } and { b() from B to A; } }';
const HANDLED = 'protocol P(robust role A, role B) { try { a() from A to B; } handle (B) { } }';
const HOSTILE = String.raw`protocol P(role A, role B) { m(s: string) from A to B @{ s != "<b>\"; &lt; %% \\N direction TB" }; }`;

describe('DOT', () => {
  it('draws a scope as a cluster, with its constraints and interrupts', () => {
    expect(machinesDot(machinesIn(SCOPE))).toMatchInlineSnapshot(`
      "digraph machines {
        graph [compound=true, labelloc=t, style=rounded, fontname="Helvetica"];
        node [shape=circle, fontname="Helvetica", fontsize=10, width=0.35, margin=0];
        edge [fontname="Helvetica", fontsize=11];
        label="P at A";
        "start 0" [shape=point, width=0.1];
        "0" [label="0"];
        subgraph "cluster 1" {
          label="interruptible Wait";
          style=rounded;
          "1" [label="1", shape=box, height=0.25];
          "start 1.0" [shape=point, width=0.1];
          "1.0" [label="1.0"];
          "1.1" [label="1.1", shape=doublecircle];
          "start 1.0" -> "1.0";
          "1.0" -> "1.1" [label="B?tell()"];
        }
        "2" [label="2", shape=doublecircle];
        "start 0" -> "0";
        "0" -> "1" [label="B!ask(n: int)\\n[x < 5s, reset(x)]\\n@{ n > 0 }", lhead="cluster 1"];
        "1" -> "2" [ltail="cluster 1"];
        "1" -> "2" [label="throw stop()", style=dashed, ltail="cluster 1"];
      }
      "
    `);
  });

  it('keeps the states of several machines apart', () => {
    const dot = machinesDot(machinesIn('protocol P(role A, role B) { m() from A to B; }', 2));
    expect(dot).toContain('"0/0" -> "0/1" [label="B!m()"];');
    expect(dot).toContain('"1/0" -> "1/1" [label="A?m()"];');
  });

  it('keeps quotes, escapes and entities as text', () => {
    expect(machinesDot(machinesIn(HOSTILE))).toContain(
      String.raw`[label="B!m(s: string)\n@{ s != \"<b>\\\"; &amp;lt; %% \\\\N direction TB\" }"];`,
    );
  });
});

describe('Mermaid', () => {
  it('draws parallel branches as regions', () => {
    expect(machinesMermaid(machinesIn(PARALLEL))).toMatchInlineSnapshot(`
      "stateDiagram-v2
        state "P at A" as m0 {
          state "par" as m0_0 {
            state "1.0" as m0_1_0
            state "1.1" as m0_1_1
            [*] --> m0_1_0
            m0_1_0 --> m0_1_1 : B!a()
            m0_1_1 --> [*]
            --
            state "2.0" as m0_2_0
            state "2.1" as m0_2_1
            [*] --> m0_2_0
            m0_2_0 --> m0_2_1 : B?b()
            m0_2_1 --> [*]
          }
          state "1" as m0_1
          [*] --> m0_0
          m0_0 --> m0_1
          m0_1 --> [*]
        }
      "
    `);
  });

  it('leaves no syntax in a label', () => {
    const [, label] = / : (.*)/.exec(machinesMermaid(machinesIn(HOSTILE)))!;
    const [, assertion] = label!.split('<br>');
    expect(assertion!.replace(/#\d+;/g, '_')).not.toMatch(/[<>";:%&#{}\\]|direction /);
    expect(assertion!.replace(/#(\d+);/g, (_, code) => String.fromCodePoint(Number(code)))).toBe(
      String.raw`@{ s != "<b>\"; &lt; %% \\N direction TB" }`,
    );
  });
});

describe('SVG', () => {
  it('keeps markup as text, and control characters out', () => {
    const svg = machinesSvg(machinesIn(HOSTILE.replace('%%', '\x01')));
    expect(svg).toContain(String.raw`&lt;b&gt;\&quot;; &amp;lt; ${'\uFFFD'} `);
    expect(svg).not.toContain('<b>');
  });

  it('gives the whole of a shortened label as a tooltip', () => {
    const long = 'x'.repeat(100);
    expect(machinesSvg(machinesIn(`protocol P(role A, role B) { ${long}() from A to B; }`))).toContain(
      `…<title>B!${long}()</title>`,
    );
  });

  it('draws every state of every construct once', () => {
    const protocols = EVERY_CONSTRUCT.flatMap((source) => analyse(source).protocols);
    expect(protocols.length).toBeGreaterThan(3);
    for (const role of protocols.flatMap(({ compiled }) => compiled.roles)) {
      const svg = machinesSvg([{ protocol: 'P', role }]);
      expect(svg).not.toMatch(/NaN|Infinity|undefined/);
      expect(new Set(svg.match(/data-state="[^"]*"/g)).size).toBe(role.regions.flatMap(({ states }) => states).length);
    }
  });

  it('lets no state or label cover another', () => {
    const overlap = (a: Box, b: Box) =>
      Math.abs(a.x - b.x) < (a.width + b.width) / 2 - 1 && Math.abs(a.y - b.y) < (a.height + b.height) / 2 - 1;
    const check = (figure: Figure) => {
      const sizes = figure.vertices.map(({ title }) =>
        title ? { width: 200, height: 120 } : { width: 24, height: 24 },
      );
      const { boxes, routes } = layOut(figure, sizes);
      const all = [...boxes, ...routes.map(({ label }) => label).filter(({ width }) => width > 0)];
      expect(all.filter((a, index) => all.slice(index + 1).some((b) => overlap(a, b)))).toEqual([]);
      for (const { parts } of figure.vertices) for (const part of parts) check(part.figure);
    };
    const sources = fc.sample(validProtocols({ choices: true, loops: true, par: true, interrupts: true }), {
      seed: 8,
      numRuns: 25,
    });
    sources.push(
      'protocol P(role M, role W[1..12]) { rec X { m() from M to W[1..12]; r() from W[1] to M; continue X; } }',
    );
    for (const source of sources) check(figureOf(machinesIn(source)[0]!.role));
  });

  it('lays out a long sequence, and refuses as many forks', () => {
    const vertices = Array.from({ length: 2000 }, (_, index) => ({
      name: `${index}`,
      kind: 'action' as const,
      parts: [],
    }));
    const sizes = vertices.map(() => ({ width: 24, height: 24 }));
    const lines = [{ text: 'B!m()', tone: 'send' as const }];
    const arrows = (step: number) =>
      vertices.slice(step).map((_, from) => ({ from, to: from + step, interrupt: false, lines }));
    expect(layOut({ vertices, arrows: arrows(1) }, sizes).routes).toHaveLength(1999);
    expect(() => layOut({ vertices, arrows: [...arrows(1), ...arrows(2)] }, sizes)).toThrow(TooLargeToDraw);
  });
});

it.each([machinesDot, machinesMermaid, machinesSvg])('%o shows the levels of a try', (draw) => {
  expect(draw(machinesIn(HANDLED))).toMatch(/no crash[^]*B!a\(\)[^]*handle \(B\)/);
});
