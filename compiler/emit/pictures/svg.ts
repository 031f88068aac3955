import { drawFigure, inRows, placed } from './draw.js';
import { figureOf, machineTitle, type RoleMachine } from './figure.js';
import { element, serialise } from './markup.js';
import { textWidth } from './measure.js';
import { DARK, LIGHT, machineStyle } from './style.js';

export { TooLargeToDraw } from './layout.js';

const MARGIN = 20;
const HEADING_HEIGHT = 44;
const WIDEST_ROW = 1400;

/** One SVG file with the machines side by side. It follows the viewer's light or dark setting. */
export function machinesSvg(machines: readonly RoleMachine[]): string {
  const cells = machines.map((machine) => {
    const [title, drawing] = [machineTitle(machine), drawFigure(figureOf(machine.role))];
    const width = Math.max(drawing.width, Math.ceil(textWidth(title) * 1.2)) + 2 * MARGIN;
    return { title, drawing, width, height: HEADING_HEIGHT + drawing.height + MARGIN };
  });
  const grid = inRows(cells, WIDEST_ROW);
  const [width, height] = [Math.ceil(grid.width), Math.ceil(grid.height)];
  const style = `${machineStyle(LIGHT)}\n@media (prefers-color-scheme: dark) {\n${machineStyle(DARK)}\n}`;
  const svg = element(
    'svg',
    { xmlns: 'http://www.w3.org/2000/svg', class: 'machine', width, height, viewBox: `0 0 ${width} ${height}` },
    [
      element('title', {}, [cells.map(({ title }) => title).join(', ')]),
      element('style', {}, [style]),
      element('rect', { class: 'paper', width, height }),
      ...grid.cells.flatMap(({ title, drawing, x, y, width }) => [
        element('text', { class: 'heading', x: x + width / 2, y: y + 30, 'text-anchor': 'middle' }, [title]),
        placed(drawing, x + (width - drawing.width) / 2, y + HEADING_HEIGHT),
      ]),
    ],
  );
  return `${serialise(svg)}\n`;
}
