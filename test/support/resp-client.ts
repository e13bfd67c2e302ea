import { once } from 'node:events';
import { connect } from 'node:net';
import { expect } from 'vitest';
import { splitWords } from '../../src/protocol/quoting.js';

/** An error reply. */
export class ErrorReply {
  constructor(readonly message) {}
}

/** A RESP3 push. */
export class Push {
  constructor(readonly items) {}
}

/** A command is a line as typed into redis-cli, or an array of latin1 strings, numbers and buffers. */
export function encode(command) {
  const words = typeof command === 'string' ? splitWords(command) : command;
  let text = `*${words.length}\r\n`;
  for (const word of words) {
    const part = Buffer.isBuffer(word) ? word.toString('latin1') : String(word);
    text += `$${part.length}\r\n${part}\r\n`;
  }
  return text;
}

/**
 * Decodes the value at `start` of latin1 text, or returns undefined if it is incomplete. Strings stay
 * latin1, integers are numbers or bigints, a map is a `Map`, and a set is an array.
 */
export function decode(text, start = 0) {
  const lineEnd = text.indexOf('\r\n', start);
  if (lineEnd < 0) return undefined;
  const marker = text[start];
  const line = text.slice(start + 1, lineEnd);
  let end = lineEnd + 2;
  if (marker === '+') return { value: line, end };
  if (marker === '-') return { value: new ErrorReply(line), end };
  if (marker === ':' || marker === '(') return { value: Number.isSafeInteger(+line) ? +line : BigInt(line), end };
  if (marker === ',') return { value: Number(line.replace('inf', 'Infinity')), end };
  if (marker === '#') return { value: line === 't', end };
  if (marker === '_' || line === '-1') return { value: null, end };
  if (marker === '$' || marker === '=') {
    if (text.length < end + +line + 2) return undefined;
    return { value: text.slice(marker === '=' ? end + 4 : end, end + +line), end: end + +line + 2 };
  }
  if (!'*~>%|'.includes(marker)) throw new Error(`not RESP: ${JSON.stringify(text.slice(start, start + 60))}`);
  const items = [];
  for (let left = '%|'.includes(marker) ? line * 2 : +line; left > 0; left--) {
    const item = decode(text, end);
    if (!item) return undefined;
    items.push(item.value);
    end = item.end;
  }
  if (marker === '|') return decode(text, end);
  if (marker === '%') return { value: new Map(inPairs(items)), end };
  return { value: marker === '>' ? new Push(items) : items, end };
}

export function inPairs(items) {
  return Array.from({ length: items.length / 2 }, (_, index) => items.slice(index * 2, index * 2 + 2));
}

/** A bare connection that shows exactly what the server sends. */
export class RespClient {
  received = '';
  ended = false;
  #wake = () => {};

  static async connect(target) {
    const socket = typeof target === 'number' ? connect(target, '127.0.0.1') : target;
    if (socket.connecting) await once(socket, 'connect');
    return new RespClient(socket);
  }

  constructor(readonly socket) {
    socket.setNoDelay(true).setEncoding('latin1');
    socket.on('data', (chunk) => {
      this.received += chunk;
      this.#wake();
    });
    // A reset shows as the close that follows it.
    socket.on('error', () => {});
    socket.on('close', () => {
      this.ended = true;
      this.#wake();
    });
  }

  /** Sends latin1 text as it is. */
  write(text) {
    this.socket.write(text, 'latin1');
  }

  /** Sends commands without waiting for their replies. */
  send(...commands) {
    this.write(commands.map(encode).join(''));
  }

  /** The next reply, as `{ value, raw }`. */
  async next() {
    while (true) {
      const reply = decode(this.received);
      if (reply) {
        const raw = this.received.slice(0, reply.end);
        this.received = this.received.slice(reply.end);
        return { value: reply.value, raw };
      }
      if (this.ended) throw new Error('the server closed the connection');
      await this.#change();
    }
  }

  async read() {
    return (await this.next()).value;
  }

  /** The reply; an error reply is returned as an `ErrorReply`. */
  call(command) {
    this.send(command);
    return this.read();
  }

  /** The bytes of the reply. */
  async raw(command) {
    this.send(command);
    return (await this.next()).raw;
  }

  /** Sends the commands at once, and returns their replies. */
  async pipeline(commands) {
    this.write(commands.map(encode).join(''));
    const replies = [];
    for (const _command of commands) replies.push(await this.read());
    return replies;
  }

  /** Sends the text of `count` commands, and returns the bytes of each reply. */
  async rawReplies(text, count) {
    this.write(text);
    const replies = [];
    while (replies.length < count) {
      const end = decode(this.received)?.end;
      if (end === undefined) {
        replies.push((await this.next()).raw);
      } else {
        replies.push(this.received.slice(0, end));
        this.received = this.received.slice(end);
      }
    }
    return replies;
  }

  async expect(command, reply) {
    expect(await this.call(command), String(command).slice(0, 200)).toEqual(reply);
  }

  /** For an array whose order is not defined. */
  async expectUnordered(command, reply) {
    expect((await this.call(command)).toSorted(), String(command).slice(0, 200)).toEqual(reply.toSorted());
  }

  /** `message` is the whole text, or a pattern. */
  expectError(command, message) {
    return this.expect(command, new ErrorReply(message instanceof RegExp ? expect.stringMatching(message) : message));
  }

  /** One field of INFO, as text. */
  async info(field) {
    const line = (await this.call('INFO everything')).split('\r\n').find((text) => text.startsWith(`${field}:`));
    return line?.slice(field.length + 1);
  }

  /** Waits until the server closes the connection, and returns what was still unread. */
  async closed() {
    while (!this.ended) await this.#change();
    return this.received;
  }

  close() {
    this.socket.destroy();
  }

  #change() {
    return new Promise((resolve) => {
      this.#wake = resolve;
    });
  }
}
