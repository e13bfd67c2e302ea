import { isDeepStrictEqual } from 'node:util';
import { expect } from 'vitest';
import { Chance } from '../../support/chance.js';
import { decode, encode } from '../../support/resp-client.js';
import { test } from './redis.js';

const COMMANDS = Number(process.env.DIFFERENTIAL_COMMANDS ?? 5000);
export const SEED = Number(process.env.DIFFERENTIAL_SEED ?? 1);
/** The commands between two flushes. */
const BATCH = 1000;
const JUNK = ['', 'junk', '0', '-1', '1.5', 'nan', '99999999999999999999', '\xff', 'wrong:string', 'wrong:list'];
const OTHER_TYPES = [
  ['SET', 'wrong:string', 'text'],
  ['RPUSH', 'wrong:list', 'element'],
];

/** The words of a command whose reply is compared after `normalize`, rather than byte for byte. */
export function comparedBy(normalize, words) {
  return Object.assign(words, { normalize });
}

/** For a reply in no defined order, whose items come in groups of `width` when it is flat. */
export function unordered(words, width = 1) {
  return comparedBy((reply) => {
    if (reply instanceof Map) return [...reply].map(show).sort();
    if (!Array.isArray(reply)) return reply;
    const step = Array.isArray(reply[0]) ? 1 : width;
    return Array.from({ length: reply.length / step }, (_, at) => show(reply.slice(at * step, (at + 1) * step))).sort();
  }, words);
}

/** For a time to live, which two servers read at different moments: all positive ones are alike. */
export function signOf(time) {
  return time > 0 ? 1 : time;
}

/** For a command that must be sent as it is, because a damaged form could block, or differ by chance. */
export function intact(words) {
  return Object.assign(words, { intact: true });
}

/**
 * Declares tests that send the same random commands to Respite and to Redis, in both protocols, and
 * compare the replies. A generator takes a `Chance` and returns the words of one command; some
 * commands then lose, gain or change a word. `setup` runs on both servers after each flush. Before
 * one, the digests of all the data are compared, unless `sameDigest` is false.
 */
export function differential(family, generators, { setup = [], sameDigest = true } = {}) {
  for (const protocol of [2, 3]) {
    test(`${family} reply as in Redis, in RESP${protocol}`, { timeout: 60_000 + COMMANDS * 10 }, async ({
      redis,
      peer,
    }) => {
      const oracle = await peer.connect();
      const chance = new Chance(SEED * 10 + protocol);
      await Promise.all([redis, oracle].map((client) => client.call(['HELLO', protocol])));
      for (let sent = 0; sent < COMMANDS; sent += BATCH) {
        const commands = Array.from({ length: BATCH }, () => damage(chance.pick(generators)(chance), chance));
        const ending = sameDigest ? [['DEBUG', 'DIGEST']] : [];
        await compareReplies(redis, oracle, [
          ['FLUSHALL'],
          ['SELECT', 0],
          ...OTHER_TYPES,
          ...setup,
          ...commands,
          ...ending,
        ]);
      }
      await redis.expect('DBSIZE', await oracle.call('DBSIZE'));
      oracle.close();
    });
  }
}

/** Sends the commands to both servers at once. A difference is shown with the commands that led to it. */
export async function compareReplies(redis, oracle, commands) {
  const text = commands.map(encode).join('');
  const [ours, theirs] = await Promise.all([redis, oracle].map((client) => client.rawReplies(text, commands.length)));
  for (let at = 0; at < commands.length; at++) {
    if (ours[at] !== theirs[at]) compare(ours[at], theirs[at], commands, at);
  }
}

function damage(words, chance) {
  if (words.intact || !chance.odds(0.08)) return words;
  const at = chance.int(1, words.length);
  words.splice(at, chance.int(0, 1), ...chance.maybe([chance.pick(JUNK)], 0.7));
  return words;
}

function compare(ours, theirs, commands, at) {
  const words = commands[at];
  const [actual, expected] = [ours, theirs].map((raw) =>
    !words.normalize || raw[0] === '-' ? raw : [raw[0], words.normalize(decode(raw).value)],
  );
  if (isDeepStrictEqual(actual, expected)) return;
  const related = commands.slice(0, at + 1).filter((earlier) => earlier.includes(words[1]) || earlier === words);
  const lines = related.slice(-12).map((earlier) => show(earlier).slice(0, 300));
  expect(actual, `after\n${lines.join('\n')}\n`).toEqual(expected);
}

function show(value) {
  return JSON.stringify(value, (_key, item) => (typeof item === 'bigint' ? String(item) : item));
}
