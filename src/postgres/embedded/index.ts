// The embedded database: a PostgreSQL server that Rowgraft runs itself when no other database is named.

export { defaultDataDir } from './data-dir.js';
export type { EmbeddedLease, EmbeddedStatus } from './lifecycle.js';
export { embeddedStatus, leaseEmbedded, startEmbedded, stopEmbedded } from './lifecycle.js';
