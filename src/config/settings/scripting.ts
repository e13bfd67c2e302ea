import { integer } from '../setting.js';

export const scriptingSettings = {
  'busy-reply-threshold': integer(5000, 'Milliseconds after which a running script makes the server answer BUSY.', {
    aliases: ['lua-time-limit'],
  }),
};
