/** How positions, units and distances are spelled in requests and replies. */
import type { Args } from '../../protocol/args.js';
import { formatDouble } from '../../protocol/double.js';
import { ReplyError } from '../../protocol/errors.js';
import type { Reply } from '../../protocol/reply.js';
import { isOnMap, type Position } from '../../types/geo/geohash.js';

const BAD_UNIT = new ReplyError('ERR unsupported unit provided. please use M, KM, FT, MI');
const DISTANCE_DECIMALS = 4;
const COORDINATE_DECIMALS = 17;

export const UNIT_SYNTAX = 'M | KM | FT | MI';

/** Reads a longitude and the latitude after it. */
export function parsePosition(args: Args, index: number): Position {
  const position = { longitude: args.double(index), latitude: args.double(index + 1) };
  if (isOnMap(position)) return position;
  const pair = `${sixDecimals(position.longitude)},${sixDecimals(position.latitude)}`;
  throw new ReplyError(`ERR invalid longitude,latitude pair ${pair}`);
}

/** The length of a unit in metres. */
export function parseUnit(args: Args, index: number): number {
  if (args.is(index, 'm')) return 1;
  if (args.is(index, 'km')) return 1000;
  if (args.is(index, 'ft')) return 0.3048;
  if (args.is(index, 'mi')) return 1609.34;
  throw BAD_UNIT;
}

export function replyPosition(reply: Reply, { longitude, latitude }: Position): void {
  reply.array(2);
  reply.doubleText(formatCoordinate(longitude));
  reply.doubleText(formatCoordinate(latitude));
}

/** A distance is a string in both protocols. Its last decimal is rounded half to even. */
export function replyDistance(reply: Reply, distance: number): void {
  const scaled = distance * 10 ** DISTANCE_DECIMALS;
  const rounded = scaled % 1 === 0.5 ? 2 * Math.round(scaled / 2) : Math.round(scaled);
  const digits = String(rounded).padStart(DISTANCE_DECIMALS + 1, '0');
  reply.bulkText(`${digits.slice(0, -DISTANCE_DECIMALS)}.${digits.slice(-DISTANCE_DECIMALS)}`);
}

function formatCoordinate(degrees: number): string {
  return degrees.toFixed(COORDINATE_DECIMALS).replace(/\.?0+$/, '');
}

/** C's `%f`, which never uses an exponent. */
function sixDecimals(value: number): string {
  if (!Number.isFinite(value)) return formatDouble(value);
  if (Object.is(value, -0)) return '-0.000000';
  return Number.isInteger(value) ? `${BigInt(value)}.000000` : value.toFixed(6);
}
