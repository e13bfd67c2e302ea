import { SettingError } from './setting.js';
import { SETTINGS, type SettingName, type SettingValue, settingOf } from './settings/index.js';

/** A `SettingError` together with the setting that it is about. */
export class RejectedSetting extends SettingError {
  constructor(
    readonly setting: SettingName,
    cause: string,
  ) {
    super(cause);
  }
}

/** The settings of one server. Hot paths `watch` a setting and keep its value in a field. */
export class Config {
  /** The file that was read at start, if any. */
  file: string | undefined = undefined;
  private readonly values = new Map<SettingName, unknown>();
  private readonly watchers = new Map<SettingName, (() => void)[]>();

  constructor() {
    for (const name of Object.keys(SETTINGS) as SettingName[]) {
      this.values.set(name, settingOf(name).parse(settingOf(name).default));
    }
  }

  get<Name extends SettingName>(name: Name): SettingValue<Name> {
    return this.values.get(name) as SettingValue<Name>;
  }

  /** The value as CONFIG GET shows it. */
  text(name: SettingName): string {
    return settingOf(name).format(this.values.get(name));
  }

  isDefault(name: SettingName): boolean {
    const setting = settingOf(name);
    return this.text(name) === setting.format(setting.parse(setting.default));
  }

  /** Calls `apply` now and after every change. It may throw a `SettingError` to refuse one. */
  watch<Name extends SettingName>(name: Name, apply: (value: SettingValue<Name>) => void): void {
    this.onChange(name, apply);
    apply(this.get(name));
  }

  /** Like `watch`, without the first call. */
  onChange<Name extends SettingName>(name: Name, apply: (value: SettingValue<Name>) => void): void {
    this.watchers.set(name, [...(this.watchers.get(name) ?? []), () => apply(this.get(name))]);
  }

  /** Changes all of the settings, or throws a `RejectedSetting` and changes none. */
  set(changes: Iterable<readonly [name: SettingName, text: string]>): void {
    const previous = new Map<SettingName, unknown>();
    const next = new Map<SettingName, unknown>();
    for (const [name, text] of changes) {
      const value = blame(name, () => settingOf(name).parse(text, this.values.get(name)));
      if (settingOf(name).format(value) === this.text(name)) continue;
      previous.set(name, this.values.get(name));
      next.set(name, value);
    }
    try {
      this.apply(next);
    } catch (error) {
      this.apply(previous);
      throw error;
    }
  }

  private apply(values: ReadonlyMap<SettingName, unknown>): void {
    for (const [name, value] of values) this.values.set(name, value);
    for (const name of values.keys()) for (const watcher of this.watchers.get(name) ?? []) blame(name, watcher);
  }
}

function blame<T>(name: SettingName, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw error instanceof SettingError ? new RejectedSetting(name, error.message) : error;
  }
}
