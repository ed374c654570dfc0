// Runs before anything is installed, so it may use only what comes with Node.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';

const root = new URL('..', import.meta.url);
const changedAt = (path) => statSync(new URL(path, root), { throwIfNoEntry: false })?.mtimeMs ?? 0;

const [major, minor] = process.versions.node.split('.').map(Number);
if (major < 20 || (major === 20 && minor < 19)) {
  console.error(`Rowgraft needs Node 20.19 or later, and this is ${process.versions.node}.`);
  process.exit(1);
}

// npm writes its own copy of the lock last, so an install that was cut short counts as missing.
// The slack covers `npm install`, which saves both files at about the same moment.
const SLACK_MS = 2000;
const isCurrent = changedAt('node_modules/.package-lock.json') + SLACK_MS >= changedAt('package-lock.json');
const hasBuildTools = changedAt('node_modules/typescript') > 0;

if (!isCurrent || !hasBuildTools) {
  console.error('Installing dependencies…');
  const install = spawnSync('npm ci --include=dev --no-audit --no-fund', { cwd: root, shell: true, stdio: 'inherit' });
  process.exit(install.status ?? 1);
}
