#!/usr/bin/env node
import { appendFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Config } from './config/config.js';
import { ConfigError, loadConfig } from './config/load.js';
import { Instance } from './embedded/instance.js';
import { bytesToText } from './protocol/quoting.js';
import { StartError } from './server/listener.js';
import { formatLogLine, type LogSink } from './server/log.js';
import { REDIS_VERSION, RESPITE_VERSION } from './server/version.js';

const USAGE = `Usage: respite [/path/to/redis.conf] [--name value ...]
       respite -v or --version
       respite -h or --help

Any setting of redis.conf can be given as a flag, and flags count after the file:
       respite --port 7000
       respite /etc/redis/redis.conf --maxmemory 1gb --loglevel verbose
`;

function openLog(config: Config): LogSink {
  const name = bytesToText(config.get('logfile'));
  if (name === '') {
    // A reader of the log that goes away must not take the server with it.
    process.stdout.on('error', () => {});
    return (level, message, role) => process.stdout.write(formatLogLine(level, message, role));
  }
  const path = resolve(config.get('dir'), name);
  try {
    appendFileSync(path, '');
  } catch (error) {
    throw new ConfigError(`Can't open the log file: ${(error as Error).message}`);
  }
  return (level, message, role) => {
    try {
      // Opened anew for each line, so that the file can be rotated.
      appendFileSync(path, formatLogLine(level, message, role));
    } catch {
      // There is nowhere left to report it, and a full disk must not stop the server.
    }
  };
}

async function serve(argv: readonly string[]): Promise<void> {
  const config = loadConfig(argv);
  const instance = new Instance({ config, log: openLog(config) });
  const { lifecycle, log } = instance.core;
  log.notice(`Respite version=${RESPITE_VERSION}, Redis version=${REDIS_VERSION}, pid=${process.pid}, just started`);
  if (config.get('always-show-logo'))
    log.notice(`Respite ${RESPITE_VERSION}  Port: ${config.get('port')}  PID: ${process.pid}`);
  process.on('uncaughtException', (error) => log.unexpected('outside any command', error));
  for (const signal of ['SIGINT', 'SIGTERM'] as const) {
    process.on(signal, () => {
      log.warning(`Received ${signal} scheduling shutdown...`);
      lifecycle.shutDown(config.get(signal === 'SIGINT' ? 'shutdown-on-sigint' : 'shutdown-on-sigterm'));
    });
  }
  try {
    await instance.start();
  } catch (error) {
    if (!(error instanceof StartError)) throw error;
    log.warning(error.message);
    process.exitCode = 1;
  }
}

function main(argv: readonly string[]): void {
  if (argv[0] === '-v' || argv[0] === '--version') {
    console.log(`Respite server v=${RESPITE_VERSION} redis=${REDIS_VERSION} node=${process.versions.node}`);
  } else if (argv[0] === '-h' || argv[0] === '--help') {
    process.stdout.write(USAGE);
  } else {
    serve(argv).catch((error: unknown) => {
      console.error(error instanceof ConfigError ? error.message : error);
      process.exitCode = 1;
    });
  }
}

main(process.argv.slice(2));
