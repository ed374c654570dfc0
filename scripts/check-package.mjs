// usage: npm run check:package [-- --git]
// Installs the package outside the checkout, and uses it as a program, a command and a dashboard.
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const folder = mkdtempSync(join(tmpdir(), 'rowgraft-package-'));
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('ROWGRAFT_')));
const run = (program, args, cwd = folder) =>
  execFileSync(program, args, { cwd, env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });

const CONSUMER = `
import assert from 'node:assert/strict';
import fastify from 'fastify';
import { connect, type RunSummary } from 'rowgraft';
import { dashboard } from 'rowgraft/dashboard';

const rowgraft = await connect();
const summary: RunSummary = await rowgraft.run({ target: 'Family', fields: { name: 'name' } }, [{ name: 'Pinaceae' }]);
assert.deepEqual(summary.records, { family: { created: 1, updated: 0 } });
// @ts-expect-error: the types are real ones
assert.equal(summary.rows.lost, undefined);

const app = fastify();
await app.register(dashboard, { rowgraft });
const assets = [...(await app.inject('/')).body.matchAll(/(?:src|href)="(?:\\.\\/)?(\\w+\\.\\w+)"/g)].map(([, name]) => name);
assert(assets.includes('main.js') && assets.includes('style.css'));
for (const path of [...assets, 'queues', 'api/runs']) assert.equal((await app.inject('/' + path)).statusCode, 200, path);
assert((await app.inject('/api/openapi.json')).json().components.schemas.RunSummary.properties.rows);
await app.close();
await rowgraft.close();
`;

function source() {
  if (process.argv.includes('--git')) return `git+${pathToFileURL(root).href}`;
  const packed = run('npm', ['pack', '--silent', '--pack-destination', folder], root);
  return join(folder, packed.trim().split('\n').at(-1));
}

function checkCommand() {
  const rowgraft = (...args) =>
    spawnSync('npx', ['--no', '--', 'rowgraft', ...args, '--json'], { cwd: folder, env, encoding: 'utf8' });
  const examples = join(folder, 'node_modules/rowgraft/examples');
  const sales = rowgraft('run', join(examples, 'nursery/sales.yaml'), join(examples, 'nursery/sales.csv'));
  assert.equal(sales.status, 3, sales.stderr);
  assert.deepEqual(JSON.parse(sales.stdout).rows, { read: 8, saved: 5, skipped: 0, failed: 3, pending: 0 });

  const family = rowgraft('run', join(examples, 'family/family.yaml'), join(examples, 'family/family.csv'));
  assert(JSON.parse(family.stdout || assert.fail(family.stderr)).rows.saved > 0);

  const init = rowgraft('init', join(examples, 'nursery/sales.csv'));
  assert.equal(init.status, 0, init.stderr);
  const migration = join(folder, JSON.parse(init.stdout).migration);
  const [, schema] = /\$schema=(.*)/.exec(readFileSync(migration, 'utf8'));
  assert(JSON.parse(readFileSync(resolve(dirname(migration), schema), 'utf8')).properties.target);
}

function checkProgram() {
  const compilerOptions = { strict: true, module: 'nodenext', target: 'es2023', types: ['node'] };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['consumer.ts'] }));
  writeFileSync(join(folder, 'consumer.ts'), CONSUMER);
  const compiled = spawnSync(join(root, 'node_modules/.bin/tsc'), { cwd: folder, encoding: 'utf8' });
  assert.equal(compiled.status, 0, compiled.stdout);
  run(process.execPath, ['consumer.js']);
}

try {
  writeFileSync(join(folder, 'package.json'), '{ "private": true, "type": "module" }');
  run('npm', ['install', '--no-audit', '--no-fund', '--prefer-offline', source()]);
  checkCommand();
  checkProgram();
  console.log(`The package works on Node ${process.versions.node}.`);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
