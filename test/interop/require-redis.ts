import { spawnSync } from 'node:child_process';

export default function requireRedis() {
  const tools = [process.env.REDIS_SERVER ?? 'redis-server', 'redis-cli', 'redis-benchmark', 'nutcracker'];
  const missing = tools.filter((tool) => spawnSync(tool, ['--version']).error);
  if (missing.length > 0) {
    throw new Error(
      `The interop tests need ${missing.join(', ')}. On Debian: apt-get install redis-server redis-tools nutcracker`,
    );
  }
}
