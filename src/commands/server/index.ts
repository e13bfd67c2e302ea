import type { Core } from '../../server/core.js';
import { clientCommands } from './client.js';
import { configCommands } from './config.js';
import { connectionCommands } from './connection.js';
import { installInfo } from './info.js';
import { shutdownCommands } from './shutdown.js';

/** The commands about the connection and the server itself. */
export function installServerCommands(core: Core): void {
  const { clients, commands, config, debug, info, lifecycle } = core;
  commands.add(
    connectionCommands(clients),
    clientCommands(),
    configCommands(config, info),
    shutdownCommands(lifecycle),
    debug.command(config),
  );
  installInfo(core);
}
