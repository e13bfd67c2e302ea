import type { Args } from '../../protocol/args.js';
import { ReplyError } from '../../protocol/errors.js';
import type { Group } from '../group.js';
import type { Sentinel } from '../sentinel.js';

export const NOT_SAVED = new ReplyError('ERR Failed to save config file. Check server logs.');

/** The group that the word after the subcommand names. */
export function groupIn(args: Args, { groups }: Sentinel): Group {
  const group = groups.get(args.text(2));
  if (!group) throw new ReplyError('ERR No such master with that name');
  return group;
}

/** The change stays in force if this fails, and is saved as soon as the file can be written. */
export function mustSave(sentinel: Sentinel): void {
  if (!sentinel.save()) throw NOT_SAVED;
}
