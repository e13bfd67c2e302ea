import type { Reply } from '../protocol/reply.js';

/** A set of status lines, which is how flags are sent. */
export class Flags {
  constructor(readonly names: readonly string[]) {}
}

/** A number that is no integer, as it is to be spelled. */
export class Decimal {
  constructor(readonly text: string) {}
}

/** A reply as plain data. An object is a map, without the fields that are undefined. */
export type Description =
  | string
  | number
  | null
  | Decimal
  | Flags
  | readonly Description[]
  | Set<Description>
  | Map<number, Description>
  | { readonly [field: string]: Description | undefined };

/** For replies that describe the server, where clarity counts for more than speed. */
export function replyWith(reply: Reply, description: Description): void {
  if (description === null) return reply.null();
  if (typeof description === 'string') return reply.bulkText(description);
  if (typeof description === 'number') return reply.integer(description);
  if (description instanceof Decimal) return reply.doubleText(description.text);
  if (description instanceof Flags) {
    reply.set(description.names.length);
    for (const name of description.names) reply.status(name);
  } else if (description instanceof Set || Array.isArray(description)) {
    if (description instanceof Set) reply.set(description.size);
    else reply.array(description.length);
    for (const item of description) replyWith(reply, item);
  } else {
    const entries = description instanceof Map ? [...description] : Object.entries(description);
    const fields = entries.filter(([, value]) => value !== undefined);
    reply.map(fields.length);
    for (const [field, value] of fields) {
      replyWith(reply, field);
      replyWith(reply, value as Description);
    }
  }
}
