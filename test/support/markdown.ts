/** A table with its columns aligned, as the formatter wants them. */
export function table(heading, body) {
  const widths = heading.map((_, column) => Math.max(...[heading, ...body].map((cells) => cells[column].length)));
  const line = (cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  return [heading, widths.map((width) => '-'.repeat(width)), ...body].map(line).join('\n');
}
