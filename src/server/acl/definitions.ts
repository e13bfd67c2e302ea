import { isOneWord, RuleError, UnknownName } from './rules.js';
import type { User } from './user.js';
import { DEFAULT_USER, type Users } from './users.js';

/** Users cannot be read or written. The message is latin1, and holds no password. */
export class DefinitionError extends Error {}

/** The user that a name and its rules define from nothing. */
export function defineUser(users: Users, [name, ...rules]: readonly string[]): User {
  if (!isOneWord(name)) throw new DefinitionError("Usernames can't contain spaces or null characters");
  try {
    return users.blank(name).with(rules);
  } catch (error) {
    if (!(error instanceof RuleError)) throw error;
    // A selector that lacks its end takes in the rules after it, and a password may be among them.
    const isShown = error instanceof UnknownName && !/ [<>#!]/.test(error.rule);
    throw new DefinitionError(`${isShown ? `Error in applying operation '${error.rule}': ` : ''}${error.message}`);
  }
}

/** Makes sure that the words will give the user back. A quote or a `)` in a selector's pattern may not. */
export function checkDefinition(users: Users, words: readonly string[], user: User): void {
  try {
    if (defineUser(users, words).toString() === user.toString()) return;
  } catch (error) {
    if (!(error instanceof DefinitionError)) throw error;
  }
  throw new DefinitionError(`The name or the rules of user '${user.name}' would not be read back as they are`);
}

/** The users of a config file's `user` lines. */
export function usersOfLines(users: Users, lines: readonly (readonly string[])[]): User[] {
  const names = new Set<string>();
  return lines.map((words) => {
    try {
      if (names.has(words[0])) {
        throw new DefinitionError('Duplicate user found. A user can only be defined once in config files');
      }
      names.add(words[0]);
      return defineUser(users, words);
    } catch (error) {
      if (!(error instanceof DefinitionError)) throw error;
      throw new DefinitionError(`Error in user declaration '${words[0].split(/\s/)[0]}': ${error.message}`);
    }
  });
}

/** The `user` lines that a config file needs, beside those of the files that it includes. */
export function linesOfUsers(users: Users, includedLines: readonly (readonly string[])[]): string[][] {
  const included = usersOfLines(users, includedLines);
  // A second definition would stop the next start.
  const changed = included.find((user) => user.toString() !== users.named(user.name)?.toString());
  if (changed) throw new DefinitionError(`User '${changed.name}' has changed, but an included file defines it`);
  const known = new Set(included.map(({ name }) => name));
  if (users.default.toString() === users.impliedDefault().toString()) known.add(DEFAULT_USER);
  return users
    .all()
    .filter(({ name }) => !known.has(name))
    .map((user) => {
      const words = [user.name, ...user.describe()];
      checkDefinition(users, words, user);
      return words;
    });
}
