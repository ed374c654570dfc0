// Reads a migration's YAML or JSON file, or the settings file, and can tell the line of any key for messages.

import { type Document, isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import { RowgraftError } from '../../errors.js';
import type { Written } from '../../migrate/definition/written.js';
import { readText } from '../files.js';

const EMPTY_WORDS = new Set(['', '~', 'null']);
/** The most values that a file may have. Aliases can multiply a small file into an endless one. */
const MOST_VALUES = 1_000_000;

/** Reads YAML or JSON with every value as the text that was typed, so that `007`, `no` and `1.10` stay as they are. */
export async function readYaml(path: string): Promise<Written> {
  const lineCounter = new LineCounter();
  const document = parseDocument(await readText(path), { schema: 'failsafe', lineCounter, prettyErrors: false });
  const lineOf = (offset: number): number => lineCounter.linePos(offset).line;
  const [error] = document.errors;
  if (error) {
    throw new RowgraftError(`${path}:${lineOf(error.pos[0])}: this is not valid YAML or JSON: ${error.message}`);
  }

  return {
    value: plainValue(document, path),
    placeOf(keys) {
      const offset = offsetOf(document, keys);
      const line = offset === undefined ? '' : `:${lineOf(offset)}`;
      return keys.length > 0 ? `${path}${line}: ${keys.join('.')}` : `${path}${line}`;
    },
  };
}

function plainValue(document: Document, path: string): unknown {
  let budget = MOST_VALUES;
  const plain = (node: unknown, depth: number): unknown => {
    budget--;
    if (budget < 0 || depth > 50) throw new RowgraftError(`${path}: its aliases expand without end`);
    if (isAlias(node)) return plain(node.resolve(document) ?? unknownAlias(path, node.source), depth + 1);
    if (isSeq(node)) return node.items.map((item) => plain(item, depth + 1));
    if (isMap(node)) {
      return Object.fromEntries(node.items.map(({ key, value }) => [String(key), plain(value, depth + 1)]));
    }
    if (!isScalar(node)) return null;
    return node.type === 'PLAIN' && EMPTY_WORDS.has((node.value as string | null) ?? '') ? null : node.value;
  };
  return plain(document.contents, 0);
}

function unknownAlias(path: string, name: string): never {
  throw new RowgraftError(`${path}: *${name} is an alias with no anchor. Put the text in quotes.`);
}

/** Follows a path of keys as far as the document has them, and gives the offset in the text of the last key found. */
function offsetOf(document: Document, keys: readonly PropertyKey[]): number | undefined {
  let node: unknown = document.contents;
  let offset: number | undefined;
  for (const key of keys) {
    const entry = isMap(node) ? node.items.find((item) => String(item.key) === key) : undefined;
    if (!entry) break;
    offset = isNode(entry.key) ? entry.key.range?.[0] : offset;
    node = entry.value;
  }
  return offset;
}
