import { choice, INT32_MAX, inert, integer, text, unsupported, yesNo } from '../setting.js';

export const tlsSettings = {
  ...unsupported('TLS', {
    'tls-port': integer(0, 'The port for TLS connections; 0 for none.', { max: 65535 }),
    'tls-replication': yesNo('no', 'Whether a replica reaches its master over TLS.'),
    'tls-cluster': yesNo('no', 'Whether the cluster bus uses TLS.'),
    'tls-cert-file': text('', "The server's certificate."),
    'tls-key-file': text('', "The server's private key."),
    'tls-key-file-pass': text('', "The passphrase of the server's key.", { secret: true }),
    'tls-client-cert-file': text('', 'The certificate for outgoing connections.'),
    'tls-client-key-file': text('', 'The private key for outgoing connections.'),
    'tls-client-key-file-pass': text('', 'The passphrase of the key for outgoing connections.', { secret: true }),
    'tls-dh-params-file': text('', 'The Diffie-Hellman parameters.'),
    'tls-ca-cert-file': text('', 'The authorities whose certificates are trusted.'),
    'tls-ca-cert-dir': text('', 'A folder of trusted authorities.'),
    'tls-protocols': text('', 'The TLS versions that are allowed.'),
    'tls-ciphers': text('', 'The ciphers that are allowed up to TLS 1.2.'),
    'tls-ciphersuites': text('', 'The cipher suites that are allowed in TLS 1.3.'),
  }),
  ...inert({
    'tls-auth-clients': choice('yes', ['no', 'yes', 'optional'], 'Whether clients must show a certificate.'),
    'tls-prefer-server-ciphers': yesNo('no', "Whether the server's order of ciphers counts."),
    'tls-session-caching': yesNo('yes', 'Whether TLS sessions can be resumed.'),
    'tls-session-cache-size': integer(20_480, 'The most TLS sessions that are kept.', { max: INT32_MAX }),
    'tls-session-cache-timeout': integer(300, 'Seconds for which a TLS session is kept.', { max: INT32_MAX }),
  }),
};
