import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { bytesToText, splitWords, textToBytes } from '../protocol/quoting.js';
import { Config } from './config.js';
import { SettingError } from './setting.js';
import { SETTING_NAMES, type SettingName, settingOf } from './settings/index.js';

/** The configuration cannot be used. The message says where and why, and is ready to print. */
export class ConfigError extends Error {}

/** One line of a file, or one flag with its values. */
interface Directive {
  readonly place: string;
  readonly source: string;
  readonly words: readonly string[] | undefined;
}

/** Reads the arguments of `respite [file] [--name value ...]`. Flags count after the file. */
export function loadConfig(argv: readonly string[]): Config {
  const config = new Config();
  const hasFile = argv.length > 0 && !argv[0].startsWith('--');
  if (hasFile) config.file = resolve(argv[0]);
  const directives = [...(config.file ? readFile(config.file) : []), ...readFlags(argv.slice(hasFile ? 1 : 0))];
  const accumulated = new Map<SettingName, string>();
  for (const directive of directives) {
    try {
      apply(config, directive, accumulated);
    } catch (error) {
      if (!(error instanceof SettingError)) throw error;
      throw new ConfigError(`${directive.place}: '${bytesToText(directive.source)}': ${error.message}`);
    }
  }
  return config;
}

function readFile(path: string): Directive[] {
  let contents: string;
  try {
    contents = readFileSync(path, 'latin1');
  } catch (error) {
    throw new ConfigError(`Fatal error, can't open config file '${path}': ${(error as Error).message}`);
  }
  return contents.split('\n').flatMap((line, index) => {
    const source = line.replace(/^[ \t\r]+|[ \t\r]+$/g, '');
    if (source === '' || source.startsWith('#')) return [];
    return [{ place: `${path}, line ${index + 1}`, source, words: splitWords(source) }];
  });
}

function readFlags(argv: readonly string[]): Directive[] {
  const groups: string[][] = [];
  for (const argument of argv.map(textToBytes)) {
    if (argument.startsWith('--')) groups.push([argument.slice(2)]);
    else if (groups.length > 0) groups[groups.length - 1].push(argument);
    else throw new ConfigError(`Unexpected argument '${bytesToText(argument)}': settings start with --`);
  }
  return groups.map((words) => ({ place: 'Command line', source: `--${words.join(' ')}`, words }));
}

function apply(config: Config, { words }: Directive, accumulated: Map<SettingName, string>): void {
  if (!words) throw new SettingError('Unbalanced quotes in configuration line');
  const [spelling, ...values] = words;
  const name = SETTING_NAMES.get(spelling.toLowerCase());
  if (!name) throw new SettingError('Bad directive or wrong number of arguments');
  const setting = settingOf(name);
  if (values.length === 0 || (values.length > 1 && !setting.multiWord)) {
    throw new SettingError('wrong number of arguments');
  }
  let value = values.join(' ');
  if (setting.accumulates) {
    if (value !== '') value = `${accumulated.get(name) ?? ''} ${value}`;
    accumulated.set(name, value);
  }
  config.set([[name, value]]);
}
