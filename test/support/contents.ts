import { inPairs } from './resp-client.js';

/** Everything that a client can see of the first databases, in a form that compares equal for equal data. */
export async function contentsOf(redis, { databases = 2, fieldDeadlines = true } = {}) {
  const contents = {};
  for (let database = 0; database < databases; database++) {
    await redis.call(['SELECT', database]);
    const keys = await redis.call('KEYS *');
    const types = await redis.pipeline(keys.map((key) => ['TYPE', key]));
    const deadlines = await redis.pipeline(keys.map((key) => ['PEXPIRETIME', key]));
    const values = await redis.pipeline(keys.map((key, index) => READERS[types[index]](key)));
    for (const [index, key] of keys.entries()) {
      let value = values[index];
      if (types[index] === 'set') value.sort();
      if (types[index] === 'stream') value = describeStream(value);
      if (types[index] === 'hash') {
        value = Object.fromEntries(inPairs(value));
        const names = Object.keys(value).sort();
        if (fieldDeadlines) value = [value, await redis.call(['HPEXPIRETIME', key, 'FIELDS', names.length, ...names])];
      }
      contents[`${database} ${key}`] = [types[index], deadlines[index], value];
    }
  }
  await redis.call('SELECT 0');
  return contents;
}

const READERS = {
  string: (key) => ['GET', key],
  list: (key) => ['LRANGE', key, 0, -1],
  set: (key) => ['SMEMBERS', key],
  zset: (key) => ['ZRANGE', key, 0, -1, 'WITHSCORES'],
  hash: (key) => ['HGETALL', key],
  stream: (key) => ['XINFO', 'STREAM', key, 'FULL', 'COUNT', 0],
};

/** Leaves out the shape of the tree and a consumer's times, which are advisory. */
function describeStream(reply) {
  const named = (flat) => Object.fromEntries(inPairs(flat));
  const stream = named(reply);
  const groups = stream.groups.map(named).map((group) => ({
    ...group,
    consumers: group.consumers.map(named).map(({ name, pending }) => ({ name, pending })),
  }));
  return { ...stream, groups, 'radix-tree-keys': undefined, 'radix-tree-nodes': undefined };
}
