import { message } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';
import { looseHeading, missingColumns } from '../../migrate/cells/headings.js';
import { splitPath } from '../../migrate/cells/json-paths.js';
import { isContainer, type Json, JsonObject } from '../../migrate/cells/json-values.js';
import type { SizeCheck } from '../limits.js';
import { headingsOf, type ReadRequest } from '../opened-file.js';

/** Objects that are keyed by ids have no end of paths. */
const MOST_PATHS = 5000;
/** Every row is as wide as the header, so further keys that are not mapped share one cell. */
const MOST_PLACES = 1000;
const OTHER_KEYS = '(other keys)';

/** Paths compare without their brackets, since a list of one may be written as its element. */
const bare = (path: string): string => looseHeading(path.replace(/\[\d*\]/g, ''));
const isWithin = (path: string, outer: string): boolean => path === outer || path.startsWith(`${outer}.`);

/** The keys that a file's rows have, and the paths below those that the migration looks into. */
export class KeyCollector {
  private readonly places = new Map<string, number>();
  private readonly keys = new Set<string>();
  /** For each mapped key that the file may spell in several ways: the first that it did. */
  private readonly spellings = new Map<string, string>();
  private readonly lookedInto: boolean[] = [];
  private readonly paths = new Set<string>();
  private readonly mapped: readonly string[];

  constructor(
    private readonly request: ReadRequest,
    private readonly sizes: SizeCheck,
  ) {
    this.mapped = headingsOf(request.fields).map(bare);
  }

  /** Gives the key's place in the header, or undefined if it is one of the others. */
  note(spelt: string, value: Json, row: JsonObject, line: number): number | undefined {
    const key = this.places.has(spelt) ? spelt : this.usualSpelling(spelt, row);
    let place = this.places.get(key);
    if (place === undefined) {
      this.sizes.check('columns', this.keys.add(key).size, line);
      const isLookedInto = this.mapped.some((path) => path.startsWith(`${bare(key)}.`));
      if (isLookedInto || this.mapped.includes(bare(key))) this.spellings.set(bare(key), key);
      else if (this.places.size >= MOST_PLACES) return undefined;
      this.places.set(key, (place = this.places.size));
      this.lookedInto[place] = isLookedInto;
    }
    if (this.lookedInto[place]) this.notePaths(key, value);
    return place;
  }

  get placeOfOthers(): number {
    return this.places.get(OTHER_KEYS) ?? this.places.set(OTHER_KEYS, this.places.size).size - 1;
  }

  /** `Email` in one row and `email` in the next are one column, unless a row has both or the migration maps both. */
  private usualSpelling(key: string, { entries }: JsonObject): string {
    const first = this.spellings.get(bare(key));
    if (first === undefined || entries.some(([other]) => other === first)) return key;
    const isMapped = (name: string): boolean => headingsOf(this.request.fields).includes(name);
    return isMapped(key) && isMapped(first) ? key : first;
  }

  /**
   * An absent key is an empty cell, so a mapped path that no row has may be a slip or only a gap. It is refused if a
   * key that is not mapped stands where it should, and otherwise named in a warning.
   */
  conclude(): { header: string[]; lacking: string[]; warnings: Message[] } {
    const header = [...this.places.keys()];
    const known = [...header, ...this.paths];
    const isMapped = (path: string): boolean =>
      this.mapped.some((own) => isWithin(bare(path), own) || isWithin(own, bare(path)));
    const unmapped = known.filter((path) => !isMapped(path));
    const isLacking = (heading: string): boolean => !known.some((path) => isWithin(bare(path), bare(heading)));
    const required = this.request.fields.filter((field) => !field.optional && headingsOf([field]).every(isLacking));
    const parent = (path: string): string => bare(path).replace(/\.?[^.]*$/, '');
    const isMisplaced = (column: string): boolean =>
      unmapped.some(
        (path) =>
          parent(path) === parent(column) ||
          !known.some((other) => isWithin(bare(other), parent(column) || bare(other))),
      );
    const isComplete = this.paths.size < MOST_PATHS;
    const refused = required.filter((field) => isComplete && isMisplaced(headingsOf([field])[0]!));
    const absent = required.flatMap((field) => (refused.includes(field) ? [] : headingsOf([field])[0]!));
    if (refused.length > 0 && !this.request.mayLack) throw missingColumns(refused, unmapped, true);
    for (const column of absent) {
      const { top } = splitPath(header, column);
      if (!header.some((key) => looseHeading(key) === looseHeading(top))) header.push(top);
    }
    const lacking = headingsOf(this.request.fields).filter(
      (heading) => isComplete && isLacking(heading) && !absent.includes(heading),
    );
    const nested = unmapped.filter((path) => this.paths.has(path));
    const warnings = [
      ...(absent.length > 0 && known.length > 0 ? [message('keys-in-no-row', { columns: absent })] : []),
      ...(nested.length > 0 ? [message('unmapped-paths', { paths: nested })] : []),
    ];
    return { header, lacking, warnings };
  }

  private notePaths(path: string, value: Json): void {
    if (value instanceof JsonObject) for (const [key, item] of value.entries) this.notePaths(`${path}.${key}`, item);
    else if (Array.isArray(value)) for (const item of value) this.notePaths(`${path}[]`, item);
    const isLeaf = !isContainer(value) || (Array.isArray(value) ? value : value.entries).length === 0;
    if (isLeaf && !this.places.has(path) && this.paths.size < MOST_PATHS) this.paths.add(path);
  }
}
