// usage: node scripts/check-imports.mjs [FOLDER]
// Holds the imports in src/ to two rules. They point down the list of layers only. And the files and folders that stand
// side by side in any folder do not import each other in a circle, counting a folder as the sum of everything in it.
import { readdirSync, readFileSync } from 'node:fs';
import { posix, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

/** What stands directly in src/, from the top layer down. docs/architecture.md says what each is for. */
const LAYERS = [
  'cli',
  'dashboard',
  'index',
  'propose',
  'client',
  'client-options',
  'operations',
  'jobs',
  'run',
  'queues',
  'ledger',
  'store',
  'writer',
  'postgres',
  'output',
  'input',
  'migrate',
  'graph',
  'model',
  'errors',
  'messages',
  'text',
  'maps',
  'logger',
  'deferred',
];

/** Matches the relative path in `from './x.js'`, `import './x.js'` and `import('./x.js')`. */
const IMPORT = /\b(?:from|import)\s*\(?\s*'(\.[^']*)\.js'/g;

/** Every import within the folder, as two paths without their endings. */
function importsIn(root) {
  const files = readdirSync(root, { recursive: true, encoding: 'utf8' }).filter((file) => /\.tsx?$/.test(file));
  return files.flatMap((file) => {
    const from = file.replaceAll(sep, '/').replace(/\.tsx?$/, '');
    const paths = [...readFileSync(`${root}/${file}`, 'utf8').matchAll(IMPORT)].map(([, path]) => path);
    return paths
      .map((path) => ({ from, to: posix.join(posix.dirname(from), path) }))
      .filter(({ to }) => !to.startsWith('..'));
  });
}

function layerProblem({ from, to }) {
  const layers = [from, to].map((path) => path.split('/')[0]);
  const unknown = layers.find((layer) => !LAYERS.includes(layer));
  if (unknown) return `${unknown} is not a known layer: add it to scripts/check-imports.mjs`;
  return LAYERS.indexOf(layers[0]) > LAYERS.indexOf(layers[1])
    ? `${from} imports ${to}, which is in a higher layer`
    : undefined;
}

/** The two entries of one folder that an import runs between: `a/b/x` to `a/c/y` runs from `a/b/` to `a/c/`. */
function neighbours({ from, to }) {
  const steps = [from, to].map((path) => path.split(/(?<=\/)/));
  const depth = steps[0].findIndex((step, index) => step !== steps[1][index]);
  return steps.map((own) => own.slice(0, depth + 1).join(''));
}

/** Names one circle for each import that closes one, with an example of an import for each of its steps. */
function circleProblems(imports) {
  const edges = new Map();
  for (const one of imports) {
    const [from, to] = neighbours(one);
    edges.set(from, (edges.get(from) ?? new Map()).set(to, `${one.from} imports ${one.to}`));
  }
  const problems = [];
  const finished = new Set();
  const visit = (node, path) => {
    if (path.includes(node)) {
      const circle = [...path.slice(path.indexOf(node)), node];
      const examples = circle.slice(1).map((to, index) => edges.get(circle[index]).get(to));
      problems.push(`a circle of imports: ${circle.join(' → ')}\n  ${examples.join('\n  ')}`);
    } else if (!finished.has(node)) {
      for (const next of edges.get(node)?.keys() ?? []) visit(next, [...path, node]);
      finished.add(node);
    }
  };
  for (const node of edges.keys()) visit(node, []);
  return problems;
}

const imports = importsIn(process.argv[2] ?? fileURLToPath(new URL('../src', import.meta.url)));
const problems = new Set([...imports.flatMap((one) => layerProblem(one) ?? []), ...circleProblems(imports)]);
for (const problem of problems) console.error(problem);
process.exitCode = problems.size > 0 ? 1 : 0;
