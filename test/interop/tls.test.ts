import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect } from 'vitest';
import { freePort } from '../support/process.js';
import { test } from '../support/server.js';

test('redis-cli logs in over TLS, with the files that openssl makes', async ({ dir, start }) => {
  const run = async (line) => {
    const [program, ...args] = line.split(' ');
    return (await promisify(execFile)(program, args, { cwd: dir })).stdout;
  };
  const request = 'openssl req -x509 -newkey rsa:2048 -nodes -days 1';
  await run(`${request} -subj /CN=authority -keyout ca.key -out ca.crt`);
  await run(`${request} -subj /CN=own -keyout own.key -out own.crt -CA ca.crt -CAkey ca.key`);
  await run('openssl genpkey -genparam -algorithm DH -pkeyopt group:ffdhe2048 -out dh.pem');
  // Only a DHE cipher uses those parameters, and some builds of OpenSSL have none.
  const offered = (await run('openssl ciphers')).trim().split(':');
  const cipher = ['DHE-RSA-AES128-GCM-SHA256', 'ECDHE-RSA-AES128-GCM-SHA256'].find((name) => offered.includes(name));
  const port = await freePort();
  await start(
    ...`--tls-port ${port} --tls-cert-file own.crt --tls-key-file own.key --tls-ca-cert-file ca.crt`.split(' '),
    ...`--tls-dh-params-file dh.pem --tls-protocols TLSv1.2 --tls-ciphers ${cipher}`.split(' '),
    ...'--user ann on >pw +acl|whoami'.split(' '),
  );
  const cli = `redis-cli -h 127.0.0.1 -p ${port} --tls --cacert ca.crt`;
  expect(await run(`${cli} --cert own.crt --key own.key --user ann --pass pw ACL WHOAMI`)).toBe('ann\n');
  await expect(run(`${cli} PING`)).rejects.toThrow();
});
