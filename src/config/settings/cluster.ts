import { choice, INT32_MAX, inert, integer, memory, text, unsupported, yesNo } from '../setting.js';

const PORT = { max: 65535 };

export const clusterSettings = {
  ...unsupported('cluster mode', {
    'cluster-enabled': yesNo('no', 'Whether the server is a node of a cluster.', { immutable: true }),
  }),
  ...inert({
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
    'cluster-preferred-endpoint-type': choice(
      'ip',
      ['ip', 'hostname', 'unknown-endpoint'],
      'How redirects name nodes.',
    ),
    'cluster-announce-ip': text('', 'The address that a node announces.'),
    'cluster-announce-hostname': text('', 'The host name that a node announces.'),
    'cluster-announce-human-nodename': text('', 'The name of a node in logs.'),
    'cluster-announce-port': integer(0, 'The client port that a node announces.', PORT),
    'cluster-announce-tls-port': integer(0, 'The TLS port that a node announces.', PORT),
    'cluster-announce-bus-port': integer(0, 'The bus port that a node announces.', PORT),
  }),
};
