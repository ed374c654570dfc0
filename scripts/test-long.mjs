// Runs the property tests again and again with fresh seeds, and prints any seed that fails.
// usage: test-long.mjs [MINUTES]
import { spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';

const minutes = Number(process.argv[2] ?? 10);
if (!(minutes > 0)) throw new Error('Give the number of minutes to run for.');

const propertyTests = readdirSync('test', { recursive: true, encoding: 'utf8' })
  .map((name) => `test/${name}`)
  .filter((path) => path.endsWith('.test.ts') && readFileSync(path, 'utf8').includes('support/seeds.js'));

const end = Date.now() + minutes * 60_000;
const failedSeeds = [];
let rounds = 0;
do {
  const seed = randomInt(2 ** 31);
  const { status } = spawnSync('npx', ['vitest', 'run', '--reporter=dot', ...propertyTests], {
    env: { ...process.env, PROPERTY_SEED: String(seed) },
    stdio: 'inherit',
  });
  rounds++;
  console.log(`seed ${seed}: ${status === 0 ? 'passed' : 'FAILED'}`);
  if (status !== 0) failedSeeds.push(seed);
} while (Date.now() < end);

console.log(`${rounds - failedSeeds.length} of ${rounds} seeds passed.`);
for (const seed of failedSeeds) console.log(`To repeat a failure: PROPERTY_SEED=${seed} npx vitest run FILE`);
process.exitCode = failedSeeds.length > 0 ? 1 : 0;
