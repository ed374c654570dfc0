// Loads examples/nursery into a throwaway embedded PostgreSQL, and shows what was stored.
import { spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const dataDir = '.rowgraft-demo';
// The demo must never reach a database that the environment names.
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('ROWGRAFT_')));

function rowgraft(args, expected, stdio = 'inherit') {
  const command = ['dist/src/cli/main.js', ...args, '--data-dir', dataDir];
  const { status } = spawnSync(process.execPath, command, { cwd: root, env, stdio });
  if (status !== expected) process.exit(1);
}

rowgraft(['db', 'stop'], 0, ['ignore', 'ignore', 'inherit']);
rmSync(`${root}/${dataDir}`, { recursive: true, force: true });

console.log('$ rowgraft run examples/nursery/sales.yaml examples/nursery/sales.csv\n');
rowgraft(['run', 'examples/nursery/sales.yaml', 'examples/nursery/sales.csv'], 3);

console.log('\nThree rows are bad on purpose. This is what the others stored:\n');
const listing = `
  select s.number as sale, c.name as customer, c.country, p.name as plant, f.name as family, l.quantity
  from sale_line l join sale s on s.id = l.sale_id join customer c on c.id = s.customer_id
  join plant p on p.id = l.plant_id join family f on f.id = p.family_id order by l.id`;
rowgraft(['db', 'sql', listing], 0);
console.log('\nIn this folder, type "npx rowgraft" for "rowgraft".');
