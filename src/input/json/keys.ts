// Builds the header of a file whose rows are objects, from the keys that the rows turn out to have. At the end it
// compares the keys with the columns that the migration maps.

import { getOrAdd } from '../../maps.js';
import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { looseHeading, missingColumns } from '../../migrate/cells/headings.js';
import { splitPath } from '../../migrate/cells/json-paths.js';
import { isContainer, type Json, JsonObject } from '../../migrate/cells/json-values.js';
import type { WantedColumn } from '../../migrate/definition/columns.js';
import type { SizeCheck } from '../limits.js';
import { headingsOf, type ReadRequest } from '../opened-file.js';

/** The most nested paths that are noted. An object that is keyed by ids has any number of them. */
const MOST_PATHS = 5000;
/** Every row is as wide as the header. Beyond this width, keys that are not mapped share the cell `OTHER_KEYS`. */
const MOST_PLACES = 1000;
const OTHER_KEYS = '(other keys)';

/**
 * A path in the form in which paths are compared. It has no brackets, since a list of one may be written as its
 * element.
 */
const loosePath = (path: string): string => looseHeading(path.replace(/\[\d*\]/g, ''));
const isWithin = (path: string, outer: string): boolean => path === outer || path.startsWith(`${outer}.`);

const parentOf = (path: string): string => loosePath(path).replace(/\.?[^.]*$/, '');

export class KeyCollector {
  /** Each key's place in the header. */
  private readonly places = new Map<string, number>();
  /** Every key, including those that have no place of their own. */
  private readonly keys = new Set<string>();
  /** The first spelling of each mapped key, by its loose path. The file may spell a key in several ways. */
  private readonly spellings = new Map<string, string>();
  /** For each place, whether the migration maps a path below that key. */
  private readonly lookedInto: boolean[] = [];
  /** The paths of the values below the keys that are looked into. */
  private readonly nestedPaths = new Set<string>();
  private readonly mappedPaths: readonly string[];

  constructor(
    private readonly request: ReadRequest,
    private readonly sizes: SizeCheck,
  ) {
    this.mappedPaths = headingsOf(request.fields).map(loosePath);
  }

  /**
   * Notes one entry of a row. Returns the key's place in the header, or undefined if the key belongs in `OTHER_KEYS`.
   */
  note(spelling: string, value: Json, row: JsonObject, line: number): number | undefined {
    const key = this.places.has(spelling) ? spelling : this.usualSpelling(spelling, row);
    let place = this.places.get(key);
    if (place === undefined) {
      this.keys.add(key);
      this.sizes.check('columns', this.keys.size, line);
      const isLookedInto = this.mappedPaths.some((path) => path.startsWith(`${loosePath(key)}.`));
      if (isLookedInto || this.mappedPaths.includes(loosePath(key))) this.spellings.set(loosePath(key), key);
      else if (this.places.size >= MOST_PLACES) return undefined;
      place = this.places.size;
      this.places.set(key, place);
      this.lookedInto[place] = isLookedInto;
    }
    if (this.lookedInto[place]) this.notePaths(key, value);
    return place;
  }

  /** The place of `OTHER_KEYS`, which joins the header when it is first asked for. */
  placeOfOtherKeys(): number {
    return getOrAdd(this.places, OTHER_KEYS, () => this.places.size);
  }

  /** `Email` in one row and `email` in the next are one column, unless a row has both or the migration maps both. */
  private usualSpelling(key: string, { entries }: JsonObject): string {
    const first = this.spellings.get(loosePath(key));
    if (first === undefined || entries.some(([other]) => other === first)) return key;
    const isMapped = (name: string): boolean => headingsOf(this.request.fields).includes(name);
    return isMapped(key) && isMapped(first) ? key : first;
  }

  /**
   * Gives the header, once all the rows have been noted. A missing key is an empty cell, so a mapped path that no row
   * has may be a mistake or only a gap in the data. The file is refused if a key that is not mapped stands where the
   * path should. Otherwise a warning names the path.
   */
  conclude(): { header: string[]; lacking: string[]; warnings: Message[] } {
    const header = [...this.places.keys()];
    const known = [...header, ...this.nestedPaths];
    const isMapped = (path: string): boolean =>
      this.mappedPaths.some((mapped) => isWithin(loosePath(path), mapped) || isWithin(mapped, loosePath(path)));
    const unmapped = known.filter((path) => !isMapped(path));
    const isLacking = (heading: string): boolean =>
      !known.some((path) => isWithin(loosePath(path), loosePath(heading)));
    const missing = this.request.fields.filter((field) => !field.optional && headingsOf([field]).every(isLacking));
    const isMisplaced = (column: string): boolean => {
      const parent = parentOf(column);
      const isParentKnown = parent === '' || known.some((path) => isWithin(loosePath(path), parent));
      return unmapped.some((path) => parentOf(path) === parent || !isParentKnown);
    };
    const firstHeading = (field: WantedColumn): string => headingsOf([field])[0]!;
    // With too many paths to note, a path that seems to be missing may be there after all.
    const isComplete = this.nestedPaths.size < MOST_PATHS;
    const refused = missing.filter((field) => isComplete && isMisplaced(firstHeading(field)));
    const tolerated = missing.filter((field) => !refused.includes(field)).map(firstHeading);
    if (refused.length > 0 && !this.request.mayLack) throw missingColumns(refused, unmapped, true);
    for (const column of tolerated) {
      const { top } = splitPath(header, column);
      if (!header.some((key) => looseHeading(key) === looseHeading(top))) header.push(top);
    }
    const lacking = headingsOf(this.request.fields).filter(
      (heading) => isComplete && isLacking(heading) && !tolerated.includes(heading),
    );
    const nested = unmapped.filter((path) => this.nestedPaths.has(path));
    const warnings: Message[] = [];
    if (tolerated.length > 0 && known.length > 0) warnings.push(message('keys-in-no-row', { columns: tolerated }));
    if (nested.length > 0) warnings.push(message('unmapped-paths', { paths: nested }));
    return { header, lacking, warnings };
  }

  private notePaths(path: string, value: Json): void {
    if (value instanceof JsonObject) for (const [key, item] of value.entries) this.notePaths(`${path}.${key}`, item);
    else if (Array.isArray(value)) for (const item of value) this.notePaths(`${path}[]`, item);
    const isLeaf = !isContainer(value) || (Array.isArray(value) ? value : value.entries).length === 0;
    if (isLeaf && !this.places.has(path) && this.nestedPaths.size < MOST_PATHS) this.nestedPaths.add(path);
  }
}
