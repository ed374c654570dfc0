// Turns libpq's `sslmode` and certificate parameters into Node's TLS options.

import { existsSync, readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { checkServerIdentity, type ConnectionOptions, type PeerCertificate, type SecureVersion } from 'node:tls';
import { messageOf, RowgraftError } from '../../errors.js';
import { choiceOf, type ConnectionParameters } from './parameters.js';

const MODES = ['prefer', 'disable', 'allow', 'require', 'verify-ca', 'verify-full'] as const;
type Mode = (typeof MODES)[number];

/** How to encrypt a connection, or `false` for not at all. */
export type Tls = ConnectionOptions | false;

/**
 * The ways to connect that `sslmode` allows, in the order in which libpq tries them. `host` is the name that a
 * certificate must have.
 */
export function tlsChoices(parameters: ConnectionParameters, host: string): Tls[] {
  const mode = modeOf(parameters);
  if (mode === 'disable' || host.startsWith('/')) return [false];
  const tls = optionsFor(mode, parameters, host);
  if (mode === 'prefer') return [tls, false];
  return mode === 'allow' ? [false, tls] : [tls];
}

function modeOf({ sslmode, sslrootcert, sslnegotiation, requiressl, ssl }: ConnectionParameters): Mode {
  // The value `no-verify` and the parameter `ssl` come from `pg`, not from libpq.
  if (sslmode === 'no-verify') return 'require';
  if (sslmode !== undefined) return choiceOf('sslmode', sslmode, MODES);
  if (sslrootcert === 'system' || ssl === 'true' || ssl === '1') return 'verify-full';
  if (requiressl === '1' || ssl === 'no-verify' || sslnegotiation === 'direct') return 'require';
  return ssl === '0' ? 'disable' : 'prefer';
}

function optionsFor(mode: Mode, parameters: ConnectionParameters, host: string): ConnectionOptions {
  const file = (name: string, defaultFile: string): Buffer | undefined => {
    const path = parameters[name] ?? join(homedir(), '.postgresql', defaultFile);
    if (parameters[name] === undefined && !existsSync(path)) return undefined;
    try {
      return readFileSync(path);
    } catch (cause) {
      throw new RowgraftError(`cannot read the ${name} ${path}: ${messageOf(cause)}`);
    }
  };
  const isSystem = parameters.sslrootcert === 'system';
  const ca = isSystem ? undefined : file('sslrootcert', 'root.crt');
  if (mode !== 'verify-full' && (isSystem || (mode === 'verify-ca' && !ca))) {
    throw new RowgraftError(
      `sslmode=${mode} needs your own authority as sslrootcert. With a public one, use verify-full`,
    );
  }
  const cert = file('sslcert', 'postgresql.crt');
  return {
    // `pg` would send no server name if it connects to a `hostaddr`. An address may not be sent as a name.
    servername: isIP(host) ? undefined : host,
    ca,
    crl: ca && file('sslcrl', 'root.crl'),
    cert,
    key: cert && file('sslkey', 'postgresql.key'),
    passphrase: parameters.sslpassword,
    minVersion: parameters.ssl_min_protocol_version as SecureVersion | undefined,
    maxVersion: parameters.ssl_max_protocol_version as SecureVersion | undefined,
    // As in libpq, the server is checked against a root certificate in every mode, if there is one.
    rejectUnauthorized: mode === 'verify-full' || ca !== undefined,
    checkServerIdentity: (_, certificate) => (mode === 'verify-full' ? checkHost(host, certificate) : undefined),
  };
}

/**
 * Checks that a certificate is for the host. Node looks for an IP address only among the certificate's addresses. libpq
 * also accepts it as a DNS name, or as the common name of a certificate that lists no address.
 */
function checkHost(host: string, certificate: PeerCertificate): Error | undefined {
  if (isIP(host)) {
    const altNames = certificate.subjectaltname?.split(', ') ?? [];
    const listsAddress = altNames.some((name) => name.startsWith('IP Address:'));
    if (altNames.includes(`DNS:${host}`) || (!listsAddress && certificate.subject?.CN === host)) return undefined;
  }
  return checkServerIdentity(host, certificate);
}
