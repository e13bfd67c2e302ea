import type { Setting } from '../setting.js';
import { encodingSettings } from './encodings.js';
import { generalSettings } from './general.js';
import { memorySettings } from './memory.js';
import { messagingSettings } from './messaging.js';
import { networkSettings } from './network.js';
import { persistenceSettings } from './persistence.js';
import { scriptingSettings } from './scripting.js';

export const SETTINGS = {
  ...generalSettings,
  ...networkSettings,
  ...memorySettings,
  ...encodingSettings,
  ...messagingSettings,
  ...persistenceSettings,
  ...scriptingSettings,
};

export type SettingName = keyof typeof SETTINGS;
export type SettingValue<Name extends SettingName> = ReturnType<(typeof SETTINGS)[Name]['parse']>;

export function settingOf(name: SettingName): Setting<unknown> {
  return SETTINGS[name];
}

/** Every name and alias, with the name that it stands for. */
export const SETTING_NAMES: ReadonlyMap<string, SettingName> = new Map(
  (Object.keys(SETTINGS) as SettingName[]).flatMap((name) =>
    [name, ...(settingOf(name).aliases ?? [])].map((spelling) => [spelling, name] as const),
  ),
);
