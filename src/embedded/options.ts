import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { Config } from '../config/config.js';
import type { Directive } from '../config/directives.js';
import { applyDirectives } from '../config/load.js';
import { SETTING_NAMES, type SettingName, type SettingValue, settingOf } from '../config/settings/index.js';
import { splitWords, textToBytes } from '../protocol/quoting.js';
import type { ServerOptions } from './api.js';

type Settings = NonNullable<ServerOptions['config']>;

const OPTION_NAMES: readonly string[] = [
  'port',
  'host',
  'config',
  'replicaOf',
  'seed',
  'logger',
] satisfies (keyof ServerOptions)[];
const DEFAULTS: Settings = { bind: '127.0.0.1', port: 0, save: '', 'repl-diskless-sync-delay': 0 };
/** Settings that name a file of the user's, which is not to be looked for in a scratch folder. */
const PATH_SETTING = /^(include|aclfile|unixsocket|tls-.*-(file|dir))$/i;

/** Throws for an option that is unknown or of the wrong kind, since JavaScript callers have no compiler to tell them. */
export function checkOptions(options: ServerOptions): void {
  const unknown = Object.keys(options).find((name) => !OPTION_NAMES.includes(name));
  if (unknown !== undefined) {
    const hint = SETTING_NAMES.has(unknown) ? '; settings of redis.conf go in `config`' : '';
    throw new TypeError(`There is no option '${unknown}'${hint}`);
  }
  const { logger, replicaOf, seed } = options;
  if (replicaOf !== undefined && !(typeof replicaOf?.host === 'string' && Number.isInteger(replicaOf.port))) {
    throw new TypeError('`replicaOf` must have a `host` and a `port`');
  }
  if (seed !== undefined && !Number.isSafeInteger(seed)) throw new TypeError('`seed` must be an integer');
  if (logger !== undefined && typeof logger !== 'function') throw new TypeError('`logger` must be a function');
}

/** A temporary folder that is made only if something needs it. */
export class ScratchFolder {
  private made: string | undefined = undefined;

  get exists(): boolean {
    return this.made !== undefined;
  }

  get path(): string {
    this.made ??= mkdtempSync(join(tmpdir(), 'respite-'));
    return this.made;
  }

  remove(): void {
    if (this.made !== undefined) rmSync(this.made, { recursive: true, force: true, maxRetries: 3 });
    this.made = undefined;
  }
}

/** Settings whose `dir` is a scratch folder, so that the host's working directory is neither read nor written. */
class ScratchConfig extends Config {
  private isPlaced = false;

  constructor(private readonly scratch: ScratchFolder) {
    super();
  }

  override get hasDir(): boolean {
    return this.scratch.exists;
  }

  override get<Name extends SettingName>(name: Name): SettingValue<Name> {
    if (name === 'dir') this.place();
    return super.get(name);
  }

  override text(name: SettingName): string {
    if (name === 'dir') this.place();
    return super.text(name);
  }

  private place(): void {
    if (this.isPlaced) return;
    this.values.set('dir', this.scratch.path);
    this.isPlaced = true;
  }
}

/** The settings that the options ask for. A `port` of 0 stands for any. */
export function configOf(
  { config: settings = {}, host, port, replicaOf }: ServerOptions,
  scratch: ScratchFolder,
): Config {
  const hasDir = Object.entries(settings).some(([name, value]) => /^dir$/i.test(name) && value !== undefined);
  const config = hasDir ? new Config() : new ScratchConfig(scratch);
  applyDirectives(config, [
    ...directivesOf(DEFAULTS, 'The defaults', hasDir),
    ...directivesOf(settings, 'The config option', hasDir),
    ...directivesOf({ bind: host, port }, 'The host and port options', hasDir),
    ...directivesOf({ replicaof: replicaOf && `${replicaOf.host} ${replicaOf.port}` }, 'The replicaOf option', hasDir),
  ]);
  return config;
}

function directivesOf(settings: Settings, place: string, hasDir: boolean): Directive[] {
  return Object.entries(settings).flatMap(([spelling, values]) =>
    [values ?? []].flat().map((value) => {
      const text = typeof value === 'boolean' ? (value ? 'yes' : 'no') : String(value);
      const line = textToBytes(!hasDir && text !== '' && PATH_SETTING.test(spelling) ? resolve(text) : text);
      const name = SETTING_NAMES.get(spelling.toLowerCase());
      const words = name && settingOf(name).fileOnly ? splitWords(line) : [line];
      return { place, source: `${textToBytes(spelling)} ${line}`, words: words && [spelling, ...words] };
    }),
  );
}
