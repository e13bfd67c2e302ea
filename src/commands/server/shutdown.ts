import { ReplyError, SYNTAX_ERROR } from '../../protocol/errors.js';
import { type CommandSet, defineCommands } from '../../server/command.js';
import type { Lifecycle } from '../../server/lifecycle.js';

const OPTIONS = ['nosave', 'save', 'now', 'force', 'abort'];

export function shutdownCommands(lifecycle: Lifecycle): CommandSet {
  return defineCommands('server', {
    shutdown: {
      syntax: '[NOSAVE | SAVE] [NOW] [FORCE] [ABORT]',
      summary: 'Saves as configured, and stops the server.',
      arity: -1,
      flags: ['admin', 'noscript', 'loading', 'stale', 'no_multi', 'allow_busy'],
      run({ args }) {
        const options = new Set(args.rest(1).map((_word, index) => args.keyword(index + 1)));
        if ([...options].some((option) => !OPTIONS.includes(option))) throw SYNTAX_ERROR;
        if ((options.has('abort') && options.size > 1) || (options.has('save') && options.has('nosave')))
          throw SYNTAX_ERROR;
        if (options.has('abort')) throw new ReplyError('ERR No shutdown in progress.');
        const save = options.has('save') || (options.has('nosave') ? false : undefined);
        if (!lifecycle.shutDown({ save, force: options.has('force'), now: options.has('now') })) {
          throw new ReplyError('ERR Errors trying to SHUTDOWN. Check logs.');
        }
      },
    },
  });
}
