import type { Core } from '../../server/core.js';
import { installUnixSocket } from '../../server/unix-socket.js';
import { clientCommands } from './client.js';
import { introspectionCommands } from './command.js';
import { configCommands } from './config.js';
import { connectionCommands } from './connection.js';
import { protocolDebugActions } from './debug.js';
import { installInfo } from './info.js';
import { shutdownCommands } from './shutdown.js';

/** The commands about the connection and the server itself. */
export function installServerCommands(core: Core): void {
  const { clients, commands, config, debug, info, lifecycle } = core;
  commands.add(
    connectionCommands(clients),
    clientCommands(),
    introspectionCommands(commands),
    configCommands(config, info),
    shutdownCommands(lifecycle),
    debug.command(config),
  );
  installInfo(core);
  installUnixSocket(core);
  debug.add(protocolDebugActions(core.log));
}
