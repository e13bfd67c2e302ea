import type {
  ClusterDeployment,
  ClusterOptions,
  SentinelDeployment,
  SentinelOptions,
  Server,
  ServerOptions,
} from './embedded/api.js';
import { EmbeddedCluster } from './embedded/cluster-deployment.js';
import { EmbeddedSentinels } from './embedded/sentinel-deployment.js';
import { EmbeddedServer } from './embedded/server.js';

export type * from './embedded/api.js';

/** Starts a server in this process: by default on a free port of 127.0.0.1, with no files and no log. */
export async function startServer(options: ServerOptions = {}): Promise<Server> {
  const server = new EmbeddedServer(options);
  await server.start();
  return server;
}

/** Starts a Redis Cluster in this process, and resolves once it serves every slot. */
export async function startCluster(options: ClusterOptions = {}): Promise<ClusterDeployment> {
  const cluster = new EmbeddedCluster(options);
  await cluster.start();
  return cluster;
}

/** Starts a master, its replicas and three sentinels in this process, and resolves once they have found each other. */
export async function startSentinel(options: SentinelOptions = {}): Promise<SentinelDeployment> {
  const deployment = new EmbeddedSentinels(options);
  await deployment.start();
  return deployment;
}
