import { isIP } from 'node:net';
import {
  INT32_MAX,
  integer,
  memory,
  parseMemory,
  type Setting,
  SettingError,
  text,
  unsupported,
  wordsOf,
  yesNo,
} from '../setting.js';

const MAX_BIND_ADDRESSES = 16;
const ONE_MB = 1024 * 1024;

const bind: Setting<readonly string[]> = {
  summary: 'The addresses to listen on. `*` and `::*` are all of a family; a leading `-` makes one optional.',
  default: '* -::*',
  multiWord: true,
  parse(value: string): string[] {
    const addresses = wordsOf(value);
    if (addresses.length > MAX_BIND_ADDRESSES) throw new SettingError('Too many bind addresses specified.');
    return addresses;
  },
  format: (addresses) => addresses.join(' '),
};

const sourceAddress: Setting<string> = {
  ...text('', 'The IP address from which links to a master, to cluster nodes and from a sentinel are made.'),
  parse(value: string): string {
    if (value !== '' && !isIP(value)) throw new SettingError('argument must be an IP address');
    return value;
  },
};

const unixsocketperm: Setting<number> = {
  summary: 'The permissions of the Unix socket, in octal; 0 leaves them to the umask.',
  default: '0',
  immutable: true,
  parse(value: string): number {
    if (!/^[0-7]+$/.test(value)) throw new SettingError("argument couldn't be parsed as an octal number");
    const mode = Number.parseInt(value, 8);
    if (mode > 0o777) throw new SettingError('argument must be between 0 and 777 inclusive');
    return mode;
  },
  format: (mode) => mode.toString(8),
};

/** Bytes, or when negative a percentage of `maxmemory`. */
const clientMemory: Setting<number> = {
  summary: 'The most memory that all clients together may use, in bytes or percent of `maxmemory`; 0 for no limit.',
  default: '0',
  parse(value: string): number {
    if (!/^\d+(%|[kmg]?b?)$/i.test(value)) throw new SettingError('argument must be a memory or percent value');
    if (!value.endsWith('%')) return Number(parseMemory(value));
    const percentage = Number.parseInt(value, 10);
    if (percentage > 100) throw new SettingError('percentage argument must be less or equal to 100');
    return -percentage;
  },
  format: (value) => (value < 0 ? `${-value}%` : String(BigInt(value))),
};

export type ClientClass = 'normal' | 'slave' | 'pubsub';

/** Zero turns a limit off. */
export interface OutputLimit {
  readonly hardBytes: number;
  readonly softBytes: number;
  readonly softSeconds: number;
}

type OutputLimits = Readonly<Record<ClientClass, OutputLimit>>;

const outputLimits: Setting<OutputLimits> = {
  summary: 'For each class of client, the unsent output that closes it: at once, or after some seconds.',
  default: 'normal 0 0 0 slave 256mb 64mb 60 pubsub 32mb 8mb 60',
  multiWord: true,
  parse(value: string, current?: OutputLimits): OutputLimits {
    const words = wordsOf(value.toLowerCase());
    if (words.length % 4 !== 0) throw new SettingError('Wrong number of arguments in buffer limit configuration.');
    const limits = { ...current } as Record<ClientClass, OutputLimit>;
    for (let at = 0; at < words.length; at += 4) {
      const name = words[at] === 'replica' ? 'slave' : words[at];
      if (name !== 'normal' && name !== 'slave' && name !== 'pubsub') {
        throw new SettingError('Invalid client class specified in buffer limit configuration.');
      }
      limits[name] = parseOutputLimit(words[at + 1], words[at + 2], words[at + 3]);
    }
    return limits;
  },
  format: (limits) =>
    Object.entries(limits)
      .map(([name, limit]) => `${name} ${limit.hardBytes} ${limit.softBytes} ${limit.softSeconds}`)
      .join(' '),
};

function parseOutputLimit(hard: string, soft: string, seconds: string): OutputLimit {
  const invalid = new SettingError('Error in hard, soft or soft_seconds setting in buffer limit configuration.');
  if (!/^\d{1,10}$/.test(seconds)) throw invalid;
  try {
    return { hardBytes: Number(parseMemory(hard)), softBytes: Number(parseMemory(soft)), softSeconds: Number(seconds) };
  } catch {
    throw invalid;
  }
}

export const networkSettings = {
  port: integer(6379, 'The TCP port to listen on; 0 for none.', { max: 65535 }),
  bind,
  'bind-source-addr': sourceAddress,
  unixsocket: text('', 'The path of a Unix socket to listen on as well.', { immutable: true }),
  unixsocketperm,
  'protected-mode': yesNo('yes', 'Whether only loopback clients are served while no password is set.'),
  'tcp-backlog': integer(
    511,
    'A tenth of the queue of connections not yet accepted; Node accepts one a turn, Redis ten.',
    {
      max: INT32_MAX,
      immutable: true,
    },
  ),
  'tcp-keepalive': integer(300, 'Seconds of silence before a peer is probed; 0 for never.', { max: INT32_MAX }),
  timeout: integer(0, 'Seconds after which an idle client is closed; 0 for never.', { max: INT32_MAX }),
  maxclients: integer(10_000, 'The most clients that may be connected at once.', { min: 1, max: 2 ** 32 - 1 }),
  'proto-max-bulk-len': memory('512mb', 'The longest argument, and the longest string.', { min: ONE_MB }),
  'client-query-buffer-limit': memory('1gb', 'The most input that may wait for one client.', { min: ONE_MB }),
  'client-output-buffer-limit': outputLimits,
  'maxmemory-clients': clientMemory,
  ...unsupported('marking sockets', {
    'socket-mark-id': integer(0, 'The mark by which a firewall knows the sockets.', {
      max: 2 ** 32 - 1,
      immutable: true,
    }),
  }),
};
