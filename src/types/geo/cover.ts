/**
 * The grid cells that a search has to read.
 *
 * Which cells are needed follows from the exact bounds of the shape, so no position is missed at any
 * level. The level and the order of the cells only decide the order of an unsorted reply, and which
 * members COUNT ANY finds; both are chosen to come out as in Redis.
 */
import { edgeOf, FINEST_LEVEL, interleave, lineOf, MAX_LATITUDE, MAX_LONGITUDE, type Position } from './geohash.js';
import { arcDegrees, RADIANS_PER_DEGREE, type Shape } from './shapes.js';

/** The scores from `min` up to, but not including, `max`. */
export interface ScoreSpan {
  readonly min: number;
  readonly max: number;
}

/** Half the width of the Mercator map, in metres. */
const HALF_EQUATOR = 20037726.37;
/** Just over the finest row, in degrees: more than rounding can move a position or a bound. */
const MARGIN = 3e-6;
/** Steps east and north from the centre's cell, in the order of reading. Any other cell comes last. */
const NEIGHBOURHOOD: readonly (readonly [number, number])[] = [
  [0, 0],
  [0, 1],
  [0, -1],
  [1, 0],
  [-1, 0],
  [1, 1],
  [-1, 1],
  [1, -1],
  [-1, -1],
];

/** Spans that do not overlap, and hold every position within the shape. */
export function cover(center: Position, shape: Shape): ScoreSpan[] {
  const level = levelFor(center, shape);
  const rows = linesBetween(center.latitude, arcDegrees(shape.halfHeight) + MARGIN, MAX_LATITUDE, level);
  // The copies of the centre a full turn away reach across the antimeridian.
  const reach = shape.longitudeReach(center) + MARGIN;
  const columns = [0, -360, 360].flatMap((turn) => linesBetween(center.longitude + turn, reach, MAX_LONGITUDE, level));
  const needed = new Set(columns.flatMap((column) => rows.map((row) => interleave(column, row))));

  const column = lineOf(center.longitude, MAX_LONGITUDE, level);
  const row = lineOf(center.latitude, MAX_LATITUDE, level);
  const nearby = NEIGHBOURHOOD.map(([east, north]) => interleave(step(column, east, level), step(row, north, level)));
  const scoresPerCell = 4 ** (FINEST_LEVEL - level);
  return [...new Set([...nearby.filter((cell) => needed.has(cell)), ...needed])].map((cell) => ({
    min: cell * scoresPerCell,
    max: (cell + 1) * scoresPerCell,
  }));
}

/** A level at which the shape usually fits the centre's cell and its eight neighbours. */
function levelFor(center: Position, shape: Shape): number {
  const latitude = Math.abs(center.latitude);
  const doublings = Math.ceil(Math.log2(HALF_EQUATOR / shape.radius));
  // Cells get narrow towards the poles.
  const estimate = doublings - 1 - (latitude > 80 ? 2 : latitude > 66 ? 1 : 0);
  const level = Math.max(1, Math.min(FINEST_LEVEL, estimate));
  const north = arcDegrees(shape.halfHeight);
  const east = arcDegrees(shape.halfWidth) / Math.cos((latitude + north) * RADIANS_PER_DEGREE);
  const fits =
    neighboursReach(center.latitude, north, MAX_LATITUDE, level) &&
    neighboursReach(center.longitude, east, MAX_LONGITUDE, level);
  return fits || level === 1 ? level : level - 1;
}

/** Whether the lines on both sides of a coordinate's own extend `reach` degrees from it. */
function neighboursReach(degrees: number, reach: number, limit: number, level: number): boolean {
  const line = lineOf(degrees, limit, level);
  return (
    edgeOf(step(line, -1, level), limit, level) <= degrees - reach &&
    edgeOf(step(line, 1, level) + 1, limit, level) >= degrees + reach
  );
}

/** A neighbouring column or row, going round at the ends of the grid. */
function step(line: number, by: number, level: number): number {
  return by === 0 ? line : (line + by) & ((1 << level) - 1);
}

/** The columns or rows within `reach` degrees of a coordinate, as far as they are on the map. */
function linesBetween(degrees: number, reach: number, limit: number, level: number): number[] {
  const low = Math.max(-limit, degrees - reach);
  const high = Math.min(limit, degrees + reach);
  if (low > high) return [];
  const first = lineOf(low, limit, level);
  return Array.from({ length: lineOf(high, limit, level) - first + 1 }, (_, index) => first + index);
}
