// The `redis-cli` of the Docker image, with the output and exit codes that scripts expect of the real one.
import { type Options, parseCommandLine, USAGE } from './options.js';
import { isReport } from './output.js';
import { Session } from './session.js';

const PASSWORD_WARNING =
  "Warning: Using a password with '-a' or '-u' option on the command line interface may not be safe.";
const ENDLESS = /^([ps]?subscribe|monitor|p?sync)$/i;

/** A refused login is reported, and the command is still sent: the server may need no password. */
async function prepare(session: Session, { db = '0', pass = process.env.REDISCLI_AUTH, user }: Options): Promise<void> {
  const login = pass === undefined ? undefined : await session.call(['AUTH', ...(user ? [user] : []), pass]);
  if (login?.error) console.error(`AUTH failed: ${login.error}`);
  const selection = db === '0' ? undefined : await session.call(['SELECT', db]);
  if (selection?.error) throw new Error(`SELECT ${db} failed: ${selection.error}`);
}

async function run(session: Session, options: Options, words: readonly string[]): Promise<void> {
  await prepare(session, options);
  const reply = await session.call(words);
  if (!reply) {
    if (/^shutdown$/i.test(words[0])) return;
    throw new Error('Error: Server closed the connection');
  }
  if (reply.error && options['exit-on-error']) throw new Error(reply.error);
  const isRaw = options.raw ?? !(options['no-raw'] ?? process.stdout.isTTY);
  const text = isReport(words) ? reply.raw : `${isRaw ? reply.raw : reply.typed}\n`;
  // A health check may pipe into a grep that has seen enough.
  process.stdout.on('error', () => {}).write(text, 'latin1');
}

async function main(argv: readonly string[]): Promise<void> {
  const { options, words } = parseCommandLine(argv);
  if (options.help) return void process.stdout.write(USAGE);
  if (words.length === 0) throw new Error(USAGE);
  if (ENDLESS.test(words[0])) throw new Error(`This client prints one reply, so it cannot run ${words[0]}.`);
  if (options.pass !== undefined && !options['no-auth-warning']) console.error(PASSWORD_WARNING);
  const session = await Session.open(options);
  await run(session, options, words).finally(() => session.close());
}

main(process.argv.slice(2)).catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
