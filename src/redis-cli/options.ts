import { parseArgs } from 'node:util';

export const USAGE: string = `Usage: redis-cli [options] command [argument ...]

Respite's small client, for health checks and single commands. It has no interactive mode.

  -h host            default: 127.0.0.1
  -p port            default: 6379
  -s path            a Unix socket, in place of host and port
  -u uri             redis://[[user:]password@]host[:port][/db], or rediss:// for TLS
  -a, --pass text    the password; REDISCLI_AUTH keeps it off the command line
  --user name        the ACL user
  -n db              the database
  -e                 exit with 1 after an error reply
  --raw, --no-raw    print replies bare, or with their types; the default depends on the terminal
  --no-auth-warning  say nothing about a password on the command line
  --tls              with --cacert file, --cert file, --key file, --sni name and --insecure
`;

const OPTIONS = {
  host: { type: 'string', short: 'h' },
  port: { type: 'string', short: 'p' },
  socket: { type: 'string', short: 's' },
  uri: { type: 'string', short: 'u' },
  pass: { type: 'string', short: 'a' },
  user: { type: 'string' },
  db: { type: 'string', short: 'n' },
  'exit-on-error': { type: 'boolean', short: 'e' },
  raw: { type: 'boolean' },
  'no-raw': { type: 'boolean' },
  'no-auth-warning': { type: 'boolean' },
  tls: { type: 'boolean' },
  cacert: { type: 'string' },
  cert: { type: 'string' },
  key: { type: 'string' },
  sni: { type: 'string' },
  insecure: { type: 'boolean' },
  help: { type: 'boolean' },
} as const;

type Name = keyof typeof OPTIONS;

export type Options = { [Each in Name]?: (typeof OPTIONS)[Each]['type'] extends 'string' ? string : true };

/** Options end at the first other word, so a command's own words may start with a dash. The last of two counts. */
export function parseCommandLine(argv: readonly string[]): { options: Options; words: readonly string[] } {
  const options: Options = {};
  for (const token of parseArgs({ args: [...argv], options: OPTIONS, strict: false, tokens: true }).tokens) {
    if (token.kind !== 'option')
      return { options, words: argv.slice(token.index + Number(token.kind !== 'positional')) };
    const { name, rawName, value } = token;
    if (!Object.hasOwn(OPTIONS, name) || (OPTIONS[name as Name].type === 'string') !== (value !== undefined)) {
      throw new Error(`Unrecognized option or bad number of args for: '${rawName}'`);
    }
    Object.assign(options, name === 'uri' ? optionsOfUri(value as string) : { [name]: value ?? true });
  }
  return { options, words: [] };
}

function optionsOfUri(text: string): Options {
  if (!/^rediss?:\/\//i.test(text)) throw new Error('Invalid URI scheme');
  const { hostname, password, pathname, port, protocol, username } = new URL(text);
  const parts = {
    tls: protocol === 'rediss:',
    host: hostname.replace(/^\[|\]$/g, ''),
    port,
    db: pathname.slice(1),
    // A single word before the @ is the password.
    user: password && decodeURIComponent(username),
    pass: decodeURIComponent(password || username),
  };
  return Object.fromEntries(Object.entries(parts).filter(([, part]) => part));
}
