import { choice, inert, integer, repeated, SettingError, text, unsupported } from '../setting.js';

const ACCESS = ['no', 'yes', 'local'] as const;
/** What Redis's CONFIG REWRITE writes for a server without access control. */
const OPEN_DEFAULT_USER = /^default on nopass (sanitize-payload )?~\* &\* \+@all$/;

const user = repeated('An ACL user with its rules. Only a default user who may do everything is accepted.', (words) => {
  if (!OPEN_DEFAULT_USER.test(words.join(' '))) {
    throw new SettingError('Respite does not support ACL users, and will not run as if it did');
  }
});

const renameCommand = repeated('A command and its new name; an empty one removes it.', (words) => {
  if (words.length !== 2) throw new SettingError('wrong number of arguments');
});

export const accessSettings = {
  'enable-debug-command': choice('no', ACCESS, 'Who may use DEBUG.', { immutable: true }),
  'enable-protected-configs': choice('no', ACCESS, 'Who may change settings that name files.', { immutable: true }),
  'enable-module-command': choice('no', ACCESS, 'Who may try MODULE LOAD and UNLOAD.', { immutable: true }),
  'rename-command': { ...renameCommand, secret: true },
  user: { ...user, secret: true },
  ...unsupported('passwords', {
    requirepass: text('', 'The password of the default user.', { secret: true }),
  }),
  ...unsupported('ACL users', {
    aclfile: text('', 'The file that holds the ACL users.', { immutable: true }),
  }),
  ...inert({
    'acllog-max-len': integer(128, 'The most entries in the ACL log.'),
    'acl-pubsub-default': choice('resetchannels', ['allchannels', 'resetchannels'], 'The channels of a new user.'),
  }),
};
