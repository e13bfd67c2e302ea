import { generateKeyPairSync, sign } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

const hex = (text) => Buffer.from(text, 'hex');
const ECDSA_WITH_SHA256 = hex('300a06082a8648ce3d040302');
const COMMON_NAME = hex('0603550403');
const VERSION_3 = hex('a003020102');
/** The extensions of an authority: basic constraints, with `cA` true. */
const IS_AUTHORITY = hex('a3133011300f0603551d130101ff040530030101ff');

/** A DER value of less than 64 KiB. */
function der(tag, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const { length } = body;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}

const sequence = (...parts) => der(0x30, ...parts);
const nameOf = (name) => sequence(der(0x31, sequence(COMMON_NAME, der(0x0c, name))));

/** A new `key` and its `cert`, in PEM. Without an issuer it is an authority that signs for itself. */
export function makeCertificate(name, issuer = undefined) {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const key = privateKey.export({ type: 'pkcs8', format: 'pem' });
  const content = sequence(
    VERSION_3,
    der(0x02, [1]),
    ECDSA_WITH_SHA256,
    nameOf(issuer?.name ?? name),
    sequence(der(0x17, '200101000000Z'), der(0x18, '99991231235959Z')),
    nameOf(name),
    publicKey.export({ type: 'spki', format: 'der' }),
    issuer ? [] : IS_AUTHORITY,
  );
  const signed = sequence(content, ECDSA_WITH_SHA256, der(0x03, [0], sign('sha256', content, issuer?.key ?? key)));
  const lines = signed.toString('base64').replace(/.{1,64}/g, '$&\n');
  return { name, key, cert: `-----BEGIN CERTIFICATE-----\n${lines}-----END CERTIFICATE-----\n` };
}

/** Writes the files of a server that shows `own` and trusts `trusted`, and returns the flags that name them. */
export function tlsFlags(dir, name, own, trusted) {
  return Object.entries({ cert: own.cert, key: own.key, 'ca-cert': trusted.cert }).flatMap(([kind, text]) => {
    writeFileSync(join(dir, `${name}.${kind}`), text);
    return [`--tls-${kind}-file`, join(dir, `${name}.${kind}`)];
  });
}
