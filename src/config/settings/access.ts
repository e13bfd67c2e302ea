import { choice, integer, repeated, SettingError, text } from '../setting.js';

const ACCESS = ['no', 'yes', 'local'] as const;

const renameCommand = repeated('A command and its new name; an empty one removes it.', (words) => {
  if (words.length !== 2) throw new SettingError('wrong number of arguments');
});

export const accessSettings = {
  'enable-debug-command': choice('no', ACCESS, 'Who may use DEBUG.', { immutable: true }),
  'enable-protected-configs': choice('no', ACCESS, 'Who may change settings that name files.', { immutable: true }),
  'enable-module-command': choice('no', ACCESS, 'Who may try MODULE LOAD and UNLOAD.', { immutable: true }),
  'rename-command': { ...renameCommand, secret: true },
  user: { ...repeated('An ACL user: its name, and then its rules.', () => {}), secret: true },
  requirepass: text('', 'The password of the default user.', { secret: true }),
  aclfile: text('', 'The file that holds the ACL users.', { immutable: true }),
  'acllog-max-len': integer(128, 'The most entries in the ACL log.'),
  'acl-pubsub-default': choice('resetchannels', ['allchannels', 'resetchannels'], 'The channels of a new user.'),
};
