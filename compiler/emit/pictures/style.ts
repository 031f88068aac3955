import { FONT, FONT_SIZE } from './measure.js';

export type Palette = Readonly<
  Record<'paper' | 'ink' | 'muted' | 'line' | 'faint' | 'send' | 'receive' | 'interrupt' | 'time', string>
>;

export const LIGHT: Palette = {
  paper: '#ffffff',
  ink: '#1b2130',
  muted: '#5c6578',
  line: '#7c8598',
  faint: '#d5d9e2',
  send: '#3450d0',
  receive: '#0b7562',
  interrupt: '#b4480a',
  time: '#8a3fb5',
};

export const DARK: Palette = {
  paper: '#14171f',
  ink: '#e5e8f0',
  muted: '#9ba3b5',
  line: '#7a8397',
  faint: '#363c4b',
  send: '#93a7ff',
  receive: '#55d0b3',
  interrupt: '#f7a461',
  time: '#d3a2f5',
};

/** The colours are written into the rules, since tools that convert SVG do not know CSS variables. */
export function machineStyle({ paper, ink, muted, line, faint, send, receive, interrupt, time }: Palette): string {
  const rules = [
    `text { font: ${FONT_SIZE}px ${FONT}; fill: ${ink}; white-space: pre }`,
    `.paper, .label rect { fill: ${paper} }`,
    `.heading { font: 600 14px system-ui, sans-serif }`,
    `.state > rect { fill: ${paper}; stroke: ${line}; stroke-width: 1.2 }`,
    `.state > text { font-size: 10px; fill: ${muted}; text-anchor: middle }`,
    `.state > .title, .state > .caption { font-size: ${FONT_SIZE}px; text-anchor: start }`,
    `.state > .title { fill: ${ink}; font-weight: 600 }`,
    `.idle > rect { stroke-dasharray: 3 2 }`,
    `.rule, .divider { stroke: ${faint} }`,
    `.divider { stroke-dasharray: 5 4 }`,
    `.line { fill: none; stroke: ${line}; stroke-width: 1.2 }`,
    `.tip { fill: ${line} }`,
    `.interrupt > .line { stroke: ${interrupt}; stroke-dasharray: 5 3 }`,
    `.interrupt > .tip, text.interrupt { fill: ${interrupt} }`,
    `.label text { text-anchor: middle }`,
    `text.send { fill: ${send} }`,
    `text.receive { fill: ${receive} }`,
    `text.time { fill: ${time} }`,
    `text.note { fill: ${muted} }`,
  ];
  // Every selector is confined, so that the picture can stand inside a page.
  return rules.map((rule) => rule.replace(/(^|, )(?=[^{}]*\{)/g, '$1.machine ')).join('\n');
}
