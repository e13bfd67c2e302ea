import { integer } from '../setting.js';

export const messagingSettings = {
  'tracking-table-max-keys': integer(1_000_000, 'The most keys remembered for client tracking; 0 for no limit.'),
};
