// Opens an XML document in two passes. The first finds which elements are the rows, and which are lists. The second
// makes each row an object, which is then read as JSON is.

import { XML_TEXT } from '../../migrate/cells/json-paths.js';
import { type Json, JsonObject } from '../../migrate/cells/json-values.js';
import { openKeyed } from '../json/keyed-rows.js';
import type { KeyCollector } from '../json/keys.js';
import { rowOf } from '../json/rows.js';
import type { SizeCheck } from '../limits.js';
import type { OpenedFile, RawRow, ReadRequest } from '../opened-file.js';
import type { Source } from '../source.js';
import type { TextFile } from '../text/encoding.js';
import { type ElementKind, findRowKind, namesakeWarnings, outlineOf, shownPath } from './outline.js';
import { scanElements } from './scan.js';

interface OpenElement {
  readonly kind: ElementKind;
  readonly name: string;
  /** The attributes and the children that have closed, by name. */
  readonly values: Map<string, Json>;
  /** The element's text together with its children's, as in `<p>a <b>bold</b> word</p>`. */
  text: string;
  hasOwnText: boolean;
}

export async function openXml(
  source: Source,
  text: TextFile,
  request: ReadRequest,
  sizes: SizeCheck,
): Promise<OpenedFile> {
  const kinds = await outlineOf(text, sizes);
  const rowKind = findRowKind(source.name, [...kinds.values()], request);
  const doubts = namesakeWarnings([...kinds.values()], rowKind);

  async function* rowsOf(keys: KeyCollector): AsyncGenerator<RawRow[]> {
    const rows: RawRow[] = [];
    /** The row's element and the open elements within it. Empty between rows. */
    const open: OpenElement[] = [];
    let line = 0;
    let valueCount = 0;
    let size = 0;
    const grow = (length: number): void => {
      size += length;
      sizes.check('rowSize', size, line);
    };
    const pieces = scanElements(text, sizes, {
      open(path, name, attributes, tagLine) {
        if (open.length === 0) {
          if (path !== rowKind.path) return;
          line = tagLine;
          valueCount = 0;
          size = 0;
        }
        valueCount += 1 + attributes.length;
        sizes.check('rowValues', valueCount, line);
        for (const [, value] of attributes) grow(value.length);
        open.push({ kind: kinds.get(path)!, name, values: new Map(attributes), text: '', hasOwnText: false });
      },
      text(content) {
        const element = open.at(-1);
        if (!element) return;
        element.text += content;
        element.hasOwnText ||= content.trim() !== '';
        if (element.hasOwnText) sizes.check('cellSize', element.text.length, line);
        grow(content.length);
      },
      close() {
        const element = open.pop();
        if (!element) return;
        const parent = open.at(-1);
        if (parent) return addChild(parent, element);
        const row = rowOf(objectOf(element), line, keys);
        if (row) rows.push(row);
      },
    });
    for await (const _ of pieces) yield rows.splice(0);
  }
  return openKeyed(source, { format: 'xml', path: shownPath(rowKind), doubts, rowsOf }, request, sizes);
}

function addChild(parent: OpenElement, child: OpenElement): void {
  const { kind, name, text } = child;
  const value = valueOf(child);
  parent.text += text;
  if (!kind.repeats) parent.values.set(name, value);
  else if (parent.values.has(name)) (parent.values.get(name) as Json[]).push(value);
  else parent.values.set(name, [value]);
}

/** An element is an object if any element of its kind has attributes or children. Otherwise it is its text. */
function valueOf(element: OpenElement): Json {
  if (element.kind.keys.size === 0) return element.text;
  const object = objectOf(element);
  return object.entries.length > 0 ? object : null;
}

function objectOf({ values, text, hasOwnText }: OpenElement): JsonObject {
  const object = new JsonObject();
  for (const entry of values) object.entries.push(entry);
  if (hasOwnText) object.entries.push([XML_TEXT, text]);
  return object;
}
