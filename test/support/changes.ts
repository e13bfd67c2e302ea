import { ChangeSink, Target } from '../../src/keyspace/propagation.js';
import { Reply } from '../../src/protocol/reply.js';
import { decode } from './resp-client.js';

/** Listens to what the AOF, or a replica, would get. The result returns the commands since its last call, as lines. */
export function followChanges(server, target = Target.Aof) {
  const next = followCommands(server, target);
  return () => next().map((words) => words.join(' '));
}

/** Like `followChanges`, with each command as its words. */
export function followCommands(server, target = Target.Aof) {
  const output = new Reply(server.core.clients.buffers);
  server.core.keyspace.propagation.attach(new ChangeSink(target, output, () => {}));
  return () => {
    const text = output.bytes.toString('latin1', 0, output.length);
    output.clear();
    const commands = [];
    for (let next = decode(text); next; next = decode(text, next.end)) commands.push(next.value);
    return commands;
  };
}
