import type { Server, ServerOptions } from './embedded/api.js';
import { EmbeddedServer } from './embedded/server.js';

export type * from './embedded/api.js';

/** Starts a server in this process: by default on a free port of 127.0.0.1, with no files and no log. */
export async function startServer(options: ServerOptions = {}): Promise<Server> {
  const server = new EmbeddedServer(options);
  await server.start();
  return server;
}
