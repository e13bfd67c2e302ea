import { type Config, RejectedSetting } from '../../config/config.js';
import { SETTING_NAMES, type SettingName, settingOf } from '../../config/settings/index.js';
import { ReplyError, SYNTAX_ERROR } from '../../protocol/errors.js';
import { matchesName } from '../../protocol/glob.js';
import { type Call, type CommandFlag, type CommandSet, defineCommands } from '../../server/command.js';
import { isAdmitted } from '../../server/debug.js';
import type { Info } from '../../server/info.js';

const FLAGS: readonly CommandFlag[] = ['admin', 'noscript', 'loading', 'stale'];
const ON_ALL_NODES = ['request_policy:all_nodes', 'response_policy:all_succeeded'];

function setFailed(spelling: string, cause: string): ReplyError {
  return new ReplyError(`ERR CONFIG SET failed (possibly related to argument '${spelling}') - ${cause}`);
}

function setSettings({ args, client }: Call, config: Config): void {
  if (args.count % 2 !== 0) throw SYNTAX_ERROR;
  const changes = new Map<SettingName, string>();
  for (let index = 2; index < args.count; index += 2) {
    const spelling = args.excerpt(index);
    const name = SETTING_NAMES.get(spelling.toLowerCase());
    if (!name) throw new ReplyError(`ERR Unknown option or number of arguments for CONFIG SET - '${spelling}'`);
    if (settingOf(name).immutable) throw setFailed(spelling, "can't set immutable config");
    if (settingOf(name).protected && !isAdmitted(config.get('enable-protected-configs'), client)) {
      throw setFailed(spelling, "can't set protected config");
    }
    if (changes.has(name)) throw setFailed(spelling, 'duplicate parameter');
    changes.set(name, args.text(index + 1));
  }
  try {
    config.set(changes);
  } catch (error) {
    throw error instanceof RejectedSetting ? setFailed(error.setting, error.message) : error;
  }
}

export function configCommands(config: Config, info: Info): CommandSet {
  return defineCommands('server', {
    config: { syntax: 'subcommand', summary: 'Reads and changes settings.', arity: -2, flags: [] },
    'config|get': {
      syntax: 'parameter [parameter ...]',
      summary: 'Returns the settings that match the patterns.',
      arity: -3,
      flags: FLAGS,
      run({ args, reply }) {
        const patterns = args.rest(2).map((pattern) => pattern.toString());
        const found = [...SETTING_NAMES].filter(([spelling]) =>
          patterns.some((pattern) => matchesName(pattern, spelling)),
        );
        reply.map(found.length);
        for (const [spelling, name] of found) {
          reply.bulkText(spelling);
          reply.bulkText(config.text(name));
        }
      },
    },
    'config|set': {
      syntax: 'parameter value [parameter value ...]',
      summary: 'Changes settings: all of them, or none.',
      arity: -4,
      flags: FLAGS,
      tips: ON_ALL_NODES,
      run(call) {
        setSettings(call, config);
        call.reply.ok();
      },
    },
    'config|resetstat': {
      syntax: '',
      summary: "Zeroes INFO's counters.",
      arity: 2,
      flags: FLAGS,
      tips: ON_ALL_NODES,
      run({ reply }) {
        info.resetting.emit();
        reply.ok();
      },
    },
  });
}
