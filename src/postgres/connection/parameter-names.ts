// Knows which parameters a database URL may have. URLs are often copied from other tools, which spell some names
// differently and add names of their own.

import { foldedName } from '../../text.js';

/** From "Parameter Key Words" in libpq's manual. Some mean nothing to Rowgraft, and are ignored without a warning. */
const LIBPQ_NAMES = `host hostaddr port dbname user password passfile require_auth channel_binding connect_timeout
  client_encoding options application_name fallback_application_name keepalives keepalives_idle keepalives_interval
  keepalives_count tcp_user_timeout replication gssencmode sslmode requiressl sslnegotiation sslcompression sslcert sslkey
  sslkeylogfile sslpassword sslcertmode sslrootcert sslcrl sslcrldir sslsni requirepeer ssl_min_protocol_version
  ssl_max_protocol_version min_protocol_version max_protocol_version krbsrvname gsslib gssdelegation scram_client_key
  scram_server_key service target_session_attrs load_balance_hosts oauth_issuer oauth_client_id oauth_client_secret
  oauth_scope`.split(/\s+/);

const LIBPQ_NAMES_BY_FOLDED = new Map(LIBPQ_NAMES.map((name) => [foldedName(name), name]));

/** Server settings that can be given as parameters under their own names. `pg` accepts the three timeouts in a URL. */
export const SETTING_NAMES = [
  'timezone',
  'datestyle',
  'statement_timeout',
  'lock_timeout',
  'idle_in_transaction_session_timeout',
];

/** The values that `ssl` may have. That parameter comes from `pg` and other drivers, and not from libpq. */
const SSL_VALUES = ['true', '1', 'false', '0', 'no-verify', 'require'];

/** libpq's spelling of a name that differs from it only in case or underscores. Any other name is returned as it is. */
export function libpqSpelling(name: string): string {
  return LIBPQ_NAMES_BY_FOLDED.get(foldedName(name)) ?? name;
}

export function isKnownParameter(name: string, value = ''): boolean {
  if (name === 'ssl') return SSL_VALUES.includes(value);
  return name === 'schema' || LIBPQ_NAMES.includes(name) || SETTING_NAMES.includes(name);
}
