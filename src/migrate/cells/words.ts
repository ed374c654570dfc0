// Compares names by their words, so that `Order No` and `order_number` count as alike. This serves guesses: a heading
// to propose, a mapping to draft, or the reference that a label means.

/** The words of each line all mean the same as the line's first word. */
const SYNONYMS = [
  'number no nr num nbr',
  'quantity qty',
  'zip postcode zipcode',
  'phone tel telephone',
  'description desc descr',
  'address addr',
  'amount amt',
  'date on at dt',
  'organisation organization org',
  'reference ref',
  'published publication',
  'created create creation',
  'updated update',
  'mobile cell cellphone',
];
const MEANINGS = new Map(
  SYNONYMS.flatMap((line) => {
    const meaning = line.slice(0, line.indexOf(' '));
    return line.split(' ').map((word) => [word, meaning]);
  }),
);

/** The words of a name in lower case, however the name joins them: `customerID`, `Order No`, `e-mail`. */
export function splitWords(name: string): string[] {
  const spaced = name.replace(/(\p{Ll}|\d)(\p{Lu})/gu, '$1 $2').replace(/(\p{Lu})(\p{Lu}\p{Ll}{2})/gu, '$1 $2');
  return (
    spaced
      .toLowerCase()
      .replace(/\be[-_ ]mail/g, 'email')
      .replaceAll('#', ' number ')
      .match(/[\p{L}\p{M}\p{N}]+/gu) ?? []
  );
}

/** The words of a name in a form that can be compared: singular, and with one word for all its synonyms. */
export function wordsOf(name: string): string[] {
  const text = splitWords(name)
    .join(' ')
    .replace(/\b(postal|post|zip) code\b/, 'zip')
    .replace(/\bemail address\b/, 'email')
    .replace(/\bdob\b/, 'birth date')
    .replace(/\b(surname|family name)\b/, 'last name')
    .replace(/\b(forename|given name)\b/, 'first name');
  return text
    .split(' ')
    .filter((word) => word !== '' && word !== 'of')
    .map((word) => MEANINGS.get(word) ?? singular(word));
}

function singular(word: string): string {
  if (word.length < 4) return word;
  return word
    .replace(/ies$/, 'y')
    .replace(/(ss|x|ch|sh)es$/, '$1')
    .replace(/([^su])s$/, '$1');
}

/** Whether two names are the same, apart from where their words are divided or from the order of their words. */
export function sameWords(a: readonly string[], b: readonly string[]): boolean {
  return a.length > 0 && (a.join('') === b.join('') || a.toSorted().join() === b.toSorted().join());
}

/** A table's name as a migration writes a type: `sales_order` becomes `SalesOrder`. */
export function typeName(table: string): string {
  return table.replace(/(?:^|_)([\p{Ll}\d])/gu, (_, letter: string) => letter.toUpperCase());
}
