import { choice, INT32_MAX, integer, memory, type Setting, SettingError, text, yesNo } from '../setting.js';

const PORT = { max: 65535 };

/** An IP address, or a short host name in its place. Like the names below, it must fit a word of nodes.conf. */
export function isAnnounceableAddress(ip: string): boolean {
  return /^[\w.:%-]{0,45}$/.test(ip);
}

export function isAnnounceableHostname(hostname: string): boolean {
  return hostnameProblem(hostname) === undefined;
}

export function isAnnounceableName(name: string): boolean {
  return /^[\w./=\x80-\xff-]{0,1024}$/.test(name);
}

function hostnameProblem(hostname: string): string | undefined {
  if (hostname.length >= 256) return 'Hostnames must be less than 256 characters';
  return /^[\da-z.-]*$/i.test(hostname)
    ? undefined
    : 'Hostnames may only contain alphanumeric characters, hyphens or dots';
}

function announced(summary: string, problemWith: (value: string) => string | undefined): Setting<string> {
  return {
    ...text('', summary),
    parse(value: string): string {
      const problem = problemWith(value);
      if (problem !== undefined) throw new SettingError(problem);
      return value;
    },
  };
}

export const clusterSettings = {
  'cluster-enabled': yesNo('no', 'Whether the server is a node of a cluster.', { immutable: true }),
  'cluster-config-file': text('nodes.conf', 'The file in which a node keeps its state.', { immutable: true }),
  'cluster-port': integer(0, 'The port of the bus; 0 for `port` plus 10000.', { ...PORT, immutable: true }),
  'cluster-node-timeout': integer(15_000, 'Milliseconds of silence after which a node is suspected.'),
  'cluster-ping-interval': integer(0, 'Milliseconds between pings on the bus.', { hidden: true }),
  'cluster-require-full-coverage': yesNo('yes', 'Whether the cluster is down while a slot is unserved.'),
  'cluster-allow-reads-when-down': yesNo('no', 'Whether reads are served while the cluster is down.'),
  'cluster-allow-pubsubshard-when-down': yesNo('yes', 'Whether shard channels work while the cluster is down.'),
  'cluster-allow-replica-migration': yesNo('yes', 'Whether replicas move to masters that have none.'),
  'cluster-migration-barrier': integer(1, 'How many replicas a master keeps when one moves.', { max: INT32_MAX }),
  'cluster-replica-no-failover': yesNo('no', 'Whether a replica never takes over by itself.', {
    aliases: ['cluster-slave-no-failover'],
  }),
  'cluster-replica-validity-factor': integer(10, 'How many node timeouts old a replica may be to take over.', {
    max: INT32_MAX,
    aliases: ['cluster-slave-validity-factor'],
  }),
  'cluster-link-sendbuf-limit': memory('0', 'The unsent output that closes a link of the bus.', {
    max: 2n ** 64n - 1n,
  }),
  'cluster-preferred-endpoint-type': choice('ip', ['ip', 'hostname', 'unknown-endpoint'], 'How redirects name nodes.'),
  'cluster-announce-ip': announced('The address that a node announces.', (ip) =>
    isAnnounceableAddress(ip) ? undefined : 'Announced address is too long or contains an invalid character',
  ),
  'cluster-announce-hostname': announced('The host name that a node announces.', hostnameProblem),
  'cluster-announce-human-nodename': announced('The name of a node in logs.', (name) =>
    isAnnounceableName(name) ? undefined : 'Announced human node name contained invalid character',
  ),
  'cluster-announce-port': integer(0, 'The client port that a node announces.', PORT),
  'cluster-announce-tls-port': integer(0, 'The TLS port that a node announces.', PORT),
  'cluster-announce-bus-port': integer(0, 'The bus port that a node announces.', PORT),
};
