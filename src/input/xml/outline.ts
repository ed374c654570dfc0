import { refusal } from '../../errors.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { looseHeading } from '../../migrate/cells/headings.js';
import { XML_TEXT } from '../../migrate/cells/json-paths.js';
import { notATable } from '../bytes/unsupported-formats.js';
import type { SizeCheck } from '../limits.js';
import { headingsOf, type ReadRequest } from '../opened-file.js';
import type { TextFile } from '../text/encoding.js';
import { scanElements } from './scan.js';

/** What all the elements at one path have in common. */
export interface Kind {
  readonly path: string;
  readonly parent?: Kind;
  /** The names of their attributes and children. */
  readonly keys: Set<string>;
  /** Some parent has several of them, so they are a list in every one. */
  repeats: boolean;
}

export async function outlineOf(text: TextFile, sizes: SizeCheck): Promise<Map<string, Kind>> {
  const kinds = new Map<string, Kind>();
  const open: { kind: Kind; children?: Set<string> }[] = [];
  const pieces = scanElements(text, sizes, {
    open(path, name, attributes, line) {
      const parent = open.at(-1);
      const kind = kinds.get(path) ?? { path, parent: parent?.kind, keys: new Set<string>(), repeats: false };
      kinds.set(path, kind);
      for (const [key] of attributes) kind.keys.add(key);
      sizes.check('columns', Math.max(kinds.size, kind.keys.size), line);
      if (parent) {
        kind.repeats ||= (parent.children ??= new Set()).has(name);
        parent.children?.add(name);
        parent.kind.keys.add(name);
      }
      open.push({ kind });
    },
    text() {},
    close: () => void open.pop(),
  });
  while (!(await pieces.next()).done);
  return kinds;
}

export const shownPath = ({ path }: Kind): string => path.replaceAll('/', '.');
const liesInList = ({ parent }: Kind): boolean => parent !== undefined && (parent.repeats || liesInList(parent));

/** The elements that are rows: those named, those that hold the most of the mapped columns, or the outermost that repeat. */
export function rowKind(file: string, kinds: readonly Kind[], { fields, input }: ReadRequest): Kind {
  const only = (some: readonly Kind[]): Kind => {
    if (some.length === 1) return some[0]!;
    throw refusal('several-lists', { file, paths: some.map(shownPath), isXml: true });
  };
  const records = kinds.filter(({ keys, repeats }) => keys.size > 0 || repeats);
  if (input.path !== undefined) {
    const ending = looseHeading(`.${input.path.replace(/^[$/.]+|\[\*?\]/g, '').replaceAll('/', '.')}`);
    const named = kinds.filter((kind) => looseHeading(`.${shownPath(kind)}`).endsWith(ending));
    const whole = named.filter((kind) => looseHeading(`.${shownPath(kind)}`) === ending);
    if (named.length > 0) return only(whole.length > 0 ? whole : named);
    throw refusal('no-such-path', {
      file,
      path: input.path,
      known: records.map(shownPath),
      isXml: true,
      place: 'input.path',
    });
  }
  if (records.length === 0) throw notATable(file, 'xml-without-rows');
  const sought = fields.map((field) => headingsOf([field]).map(looseHeading));
  const held = records.map(({ keys }) => {
    const own = [...keys, XML_TEXT].map(looseHeading);
    const has = (heading: string): boolean =>
      own.some((key) => heading === key || heading.startsWith(`${key}.`) || heading.startsWith(`${key}[`));
    return sought.filter((headings) => headings.some(has)).length;
  });
  const most = held.reduce((a, b) => Math.max(a, b));
  const best = records.filter((_, at) => held[at] === most);
  const outermost = best.filter((kind) => kind.repeats && kind.keys.size > 0 && !liesInList(kind));
  if (most > 0) return only(outermost.length > 0 ? outermost : best);
  // Nothing is mapped. A wrapper has nothing but the elements that it wraps.
  const isRecord = ({ path, keys, parent }: Kind): boolean =>
    parent !== undefined &&
    [...keys].filter((key) => !kinds.find((kind) => kind.path === `${path}/${key}`)?.keys.size).length > 1 &&
    parent.keys.size === 1;
  const single = records.find(isRecord);
  if (single && outermost.every(({ path }) => path.startsWith(single.path))) return single;
  return outermost.length > 0 ? only(outermost) : (records[1] ?? records[0]!);
}

/** Elements elsewhere that have the rows' name and some of their keys are likely rows too. */
export function namesakeWarnings(kinds: readonly Kind[], row: Kind): Message[] {
  const ending = row.path.slice(row.path.lastIndexOf('/'));
  const others = kinds.filter(
    ({ path, keys }) =>
      path.endsWith(ending) && !`${path}/`.startsWith(`${row.path}/`) && [...keys].some((key) => row.keys.has(key)),
  );
  return others.length === 0 ? [] : [message('other-elements-fit', { paths: others.map(shownPath) })];
}
