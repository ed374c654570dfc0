// Writes test/formats/ledger-N.sql, the sample of the ledger's newest version. Run it again whenever that version is
// amended, and never after it has been released.
//
// Usage: npm run build && node scripts/ledger-sample.mjs URL_OF_AN_EMPTY_DATABASE
// pg_dump must be on the PATH, and no older than the server.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { connect } from '../dist/src/index.js';

const [database] = process.argv.slice(2);
if (!database) throw new Error('Give the URL of an empty database.');

const psql = (sql) =>
  execFileSync('psql', ['-XqAt', '-v', 'ON_ERROR_STOP=1', database, '-c', sql], { encoding: 'utf8' });
const pets = { target: 'Pet', fields: { tag: 'tag', age: 'age', born: 'born' } };

async function fillLedger() {
  psql('create table pet (tag text primary key, age integer, born date)');
  const rowgraft = await connect({ database });
  try {
    const { run } = await rowgraft.run(pets, [
      { tag: 'rex', age: '2', born: '2024-01-02', colour: 'red' },
      { tag: 'tom', age: 'old', born: '2024-02-30', colour: 'grey' },
      { tag: 'zoë', age: '雪', born: '', colour: 'white' },
      { tag: 'junk', age: 'none', born: '', colour: '' },
    ]);
    await rowgraft.dismiss(run, { rows: [4] });
    // This run stops before it deletes anything, because its file has no rows.
    await rowgraft.run({ ...pets, absent: { Pet: 'delete' } }, Buffer.from('tag,age,born\n'));
    await rowgraft.enqueue(pets, [{ tag: 'bo', age: '5', born: '' }]);
  } finally {
    await rowgraft.close();
  }
}

/** The database as plain SQL. The queues are left out, since every job can be derived from the ledger. */
function dump() {
  const options = [
    '--inserts',
    '--no-owner',
    '--no-privileges',
    '--no-comments',
    '--exclude-schema=rowgraft_ledger_queue',
  ];
  const isNeeded = (line) =>
    line !== '' && !line.startsWith('--') && !line.startsWith('\\') && !line.includes("'search_path'");
  return execFileSync('pg_dump', [...options, database], { encoding: 'utf8' })
    .split('\n')
    .filter(isNeeded);
}

await fillLedger();
const version = Number(psql('select version from rowgraft_ledger.ledger'));
const heading = `-- A database as ledger version ${version} left it, from scripts/ledger-sample.mjs.`;
writeFileSync(new URL(`../test/formats/ledger-${version}.sql`, import.meta.url), [heading, ...dump(), ''].join('\n'));
