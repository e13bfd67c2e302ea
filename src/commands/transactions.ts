import { ReplyError } from '../protocol/errors.js';
import { type Client, Transaction } from '../server/client.js';
import type { Clients } from '../server/clients.js';
import { type CommandFlag, defineCommands, type Work } from '../server/command.js';
import type { Core } from '../server/core.js';
import type { Dispatcher } from '../server/dispatcher.js';
import { GateRank } from '../server/gates.js';
import { allKeys } from '../server/key-spec.js';

const FLAGS: readonly CommandFlag[] = ['noscript', 'loading', 'stale', 'fast', 'allow_busy'];
const RIGHTS_CHANGED =
  'NOPERM ACLs rules changed between the moment the transaction was accumulated and the EXEC call. ' +
  'This command is no longer allowed for the following reason: ';

/** A command that fails does not stop the ones after it. */
function* runQueue(dispatcher: Dispatcher, clients: Clients, client: Client, transaction: Transaction): Work {
  const { queue } = transaction;
  const { args, command: exec, mayBlock } = client;
  client.mayBlock = false;
  client.runningTransaction = transaction;
  client.reply.array(queue.length);
  for (const { command, args: queuedArgs } of queue) {
    client.args = queuedArgs;
    client.command = command;
    const verdict = dispatcher.gates.check(client, command, GateRank.Permission, GateRank.Permission);
    if (verdict instanceof ReplyError) {
      dispatcher.replyError(client, RIGHTS_CHANGED + verdict.message.replace(/^NOPERM /, ''));
      continue;
    }
    client.applyNoTouch(command);
    const work = dispatcher.execute(client, command);
    if (work === undefined) continue;
    // The request buffer may be reused while the work goes on.
    args.detach();
    yield* work;
  }
  client.args = args;
  client.command = exec;
  client.mayBlock = mayBlock;
  client.runningTransaction = undefined;
  // If it closed during a long command, features still hold what the commands after that gave them.
  if (client.connection?.closed) clients.reset.emit(client);
}

export function installTransactions({ clients, commands, dispatcher, info, profiles, watches }: Core): void {
  const discard = (client: Client): void => {
    client.transaction = undefined;
    watches.unwatchAll(client);
  };
  clients.closed.listen(discard);
  clients.reset.listen(discard);
  dispatcher.transactionDiscarded.listen(discard);
  profiles.add((client, profile) => {
    if (watches.sawChange(client)) profile.flags += 'd';
    profile.watchedKeys = watches.countOf(client);
  });
  info.add('Clients', () => ({ watching_clients: watches.clientCount, total_watched_keys: watches.keyCount }));

  commands.add(
    defineCommands('transactions', {
      multi: {
        syntax: '',
        summary: 'Starts queueing commands for EXEC.',
        arity: 1,
        flags: [...FLAGS, 'no_queue'],
        run({ client, reply }) {
          if (client.transaction) throw new ReplyError('ERR MULTI calls can not be nested');
          client.transaction = new Transaction();
          reply.ok();
        },
      },
      exec: {
        syntax: '',
        summary: 'Runs the queued commands with no other in between, unless a watched key has changed.',
        arity: 1,
        flags: ['noscript', 'loading', 'stale', 'skip_slowlog', 'no_queue'],
        run({ client, reply }) {
          const { transaction } = client;
          if (!transaction) throw new ReplyError('ERR EXEC without MULTI');
          const broken = watches.isBroken(client);
          discard(client);
          if (transaction.aborted) throw new ReplyError('EXECABORT Transaction discarded because of previous errors.');
          return broken ? reply.nullArray() : runQueue(dispatcher, clients, client, transaction);
        },
      },
      discard: {
        syntax: '',
        summary: 'Drops the queued commands and all watches.',
        arity: 1,
        flags: [...FLAGS, 'no_queue'],
        run({ client, reply }) {
          if (!client.transaction) throw new ReplyError('ERR DISCARD without MULTI');
          discard(client);
          reply.ok();
        },
      },
      watch: {
        syntax: 'key [key ...]',
        summary: 'Makes the next EXEC fail if one of the keys changes before it.',
        arity: -2,
        flags: [...FLAGS, 'no_queue'],
        keys: allKeys('RO'),
        run({ args, client, reply }) {
          if (client.transaction) throw new ReplyError('ERR WATCH inside MULTI is not allowed');
          if (!watches.sawChange(client)) for (const key of args.rest(1)) watches.watch(client, key);
          reply.ok();
        },
      },
      unwatch: {
        syntax: '',
        summary: 'Drops all watches.',
        arity: 1,
        flags: FLAGS,
        run({ client, reply }) {
          watches.unwatchAll(client);
          reply.ok();
        },
      },
    }),
  );
}
