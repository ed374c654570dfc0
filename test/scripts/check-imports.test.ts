import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';

function check(files: Record<string, string>) {
  const root = mkdtempSync(join(tmpdir(), 'rowgraft-imports-'));
  onTestFinished(() => rmSync(root, { recursive: true }));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), text);
  }
  const { status, stderr } = spawnSync(process.execPath, ['scripts/check-imports.mjs', root], { encoding: 'utf8' });
  return { status, stderr };
}

test('imports that point down, with no circle, pass', () => {
  expect(check({ 'jobs/a/x.ts': "import '../b/y.js'", 'jobs/b/y.ts': "import '../../run/z.js'" })).toEqual({
    status: 0,
    stderr: '',
  });
});

test.each([
  [
    'a circle of folders, though no file is on one',
    { 'jobs/a/x.ts': "import { y } from '../b/y.js'", 'jobs/b/z.ts': "await import('../a/w.js')" },
    'jobs/a/ → jobs/b/ → jobs/a/',
  ],
  [
    'a circle through a loose file',
    { 'jobs/x.ts': "import type { Y } from './b/y.js'", 'jobs/b/z.ts': "import '../x.js'" },
    'a circle of imports',
  ],
  [
    'an import that points up',
    { 'run/x.ts': "import '../jobs/y.js'" },
    'run/x imports jobs/y, which is in a higher layer',
  ],
  ['a new folder that has no place', { 'misc/x.ts': "import '../run/y.js'" }, 'misc is not a known layer'],
])('%s is refused', (_, files, problem) => {
  expect(check(files)).toEqual({ status: 1, stderr: expect.stringContaining(problem) });
});
