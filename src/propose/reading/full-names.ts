// Joins a file's first and last names into one field, for tables that store a person's name in a single column.

import { wordsOf } from '../../migrate/cells/words.js';
import type { Column, RecordType } from '../../model/types.js';

/** A column that a template can make out of a first and a last name. */
export interface FullName {
  readonly name: string;
  /** The headings, in the order in which they are joined. */
  readonly parts: readonly string[];
}

/**
 * Proposes `Name` for `First Name` and `Last Name`, or `Customer Name` where both begin with `Customer`. Nothing is
 * proposed where the file has the whole name too.
 */
export function fullNamesIn(header: readonly string[]): FullName[] {
  // A template cannot name a heading that holds the punctuation of templates or of paths.
  const usable = header.filter((heading) => !/[{}.[]/.test(heading));
  const runTogether = (heading: string): string => wordsOf(heading).join('');
  return usable.flatMap((first) => {
    const prefix = /^(.*)firstname$/.exec(runTogether(first))?.[1];
    if (prefix === undefined) return [];
    const headingFor = (ending: string): string | undefined =>
      header.find((heading) => runTogether(heading) === prefix + ending);
    const last = headingFor('lastname');
    const wholeName = headingFor('name') ?? headingFor('fullname');
    if (last === undefined || wholeName !== undefined) return [];
    const words = wordsOf(first).filter((word) => !/^(first|name|firstname)$/.test(word));
    const name = [...words, 'name'].map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join(' ');
    return usable.includes(last) ? { name, parts: [first, last] } : [];
  });
}

/** Whether this is the one column that the table has for a person's name. */
export function takesFullName(type: RecordType, column: Column): boolean {
  const tableWords = wordsOf(type.name);
  const bareName = ({ name }: Column): string =>
    wordsOf(name)
      .filter((word) => !tableWords.includes(word))
      .join('');
  return (
    /^(full|display|contact)?name$/.test(bareName(column)) &&
    !type.columns.some((other) => /^(first|last)name$/.test(bareName(other)))
  );
}
