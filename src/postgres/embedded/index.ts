export { defaultDataDir } from './data-dir.js';
export type { EmbeddedLease, EmbeddedStatus } from './lifecycle.js';
export { embeddedStatus, leaseEmbedded, startEmbedded, stopEmbedded } from './lifecycle.js';
