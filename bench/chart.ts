export interface Bar {
  readonly name: string;
  /** Respite's figure over the peer's. */
  readonly ratio: number;
}

export interface Panel {
  readonly title: string;
  readonly bars: readonly Bar[];
  readonly higherIsBetter: boolean;
}

const PANEL_WIDTH = 430;
const NAME_WIDTH = 160;
const LONGEST_BAR = 210;
const TOP = 56;
const ROW_HEIGHT = 22;
const MARGIN = 16;
const AHEAD = '#2a7ab0';
const BEHIND = '#c9822b';

function label(x: number, y: number, text: string, attributes: string = ''): string {
  const escaped = text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
  return `<text x="${x}" y="${y}"${attributes && ` ${attributes}`}>${escaped}</text>`;
}

function drawPanel({ title, bars, higherIsBetter }: Panel, left: number): string[] {
  const unit = LONGEST_BAR / Math.max(1, ...bars.map(({ ratio }) => ratio));
  const origin = left + NAME_WIDTH;
  const parity = Math.round(origin + unit);
  const rows = bars.flatMap(({ name, ratio }, index) => {
    const top = TOP + index * ROW_HEIGHT;
    const colour = (higherIsBetter ? ratio >= 1 : ratio <= 1) ? AHEAD : BEHIND;
    return [
      label(origin - 8, top + 12, name, 'text-anchor="end"'),
      `<rect x="${origin}" y="${top}" width="${Math.round(ratio * unit)}" height="15" fill="${colour}"/>`,
      label(origin + LONGEST_BAR + 8, top + 12, `${ratio.toFixed(2)}x`),
    ];
  });
  return [
    label(left + MARGIN, 24, title, 'font-weight="bold"'),
    ...rows,
    `<path d="M${parity} ${TOP - 6}v${bars.length * ROW_HEIGHT + 4}" stroke="#222" stroke-dasharray="3 2"/>`,
    label(parity, TOP - 10, 'best peer', 'text-anchor="middle"'),
  ];
}

/** An SVG of the panels side by side, each with a line where Respite and its peer are equal. */
export function drawChart(panels: readonly Panel[]): string {
  const width = panels.length * PANEL_WIDTH;
  const height = TOP + Math.max(...panels.map(({ bars }) => bars.length)) * ROW_HEIGHT + MARGIN;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" font-family="sans-serif" font-size="12" fill="#222">`,
    '<title>Respite beside the best of Redis and Valkey</title>',
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    ...panels.flatMap((panel, index) => drawPanel(panel, index * PANEL_WIDTH)),
    '</svg>\n',
  ].join('\n');
}
