/** A rule that cannot be applied. The message is the cause, in Redis's words, and never quotes the rule. */
export class RuleError extends Error {
  /** The rule at fault, which may hold a password. */
  rule = '';
}

/** A rule names a command or a category that does not exist. Such a rule holds no password. */
export class UnknownName extends RuleError {
  constructor() {
    super('Unknown command or category name in ACL');
  }
}

/** A selector was opened and never closed. */
export class UnmatchedParenthesis extends RuleError {
  constructor(start: string) {
    super('Unmatched parenthesis in selector definition');
    this.rule = start;
  }
}

export function badSyntax(): RuleError {
  return new RuleError('Syntax error');
}

/** Names and patterns are written out between spaces, so they can have none. */
export function isOneWord(text: string): boolean {
  return !/[ \t-\r\0]/.test(text);
}

/** Makes one rule of the words of each selector, from its `(` to its `)`. */
export function joinSelectors(words: readonly string[]): string[] {
  const rules: string[] = [];
  for (let index = 0; index < words.length; index++) {
    const start = index;
    while (words[start].startsWith('(') && !words[index].endsWith(')')) {
      if (++index === words.length) throw new UnmatchedParenthesis(words[start]);
    }
    rules.push(words.slice(start, index + 1).join(' '));
  }
  return rules;
}
