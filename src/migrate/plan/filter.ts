// Compiles one table of the migration's `filters`, which replaces a cell's text by literal or by regex.

import { RE2JS } from 're2js';
import { messageOf, RowgraftError } from '../../errors.js';
import { quoted } from '../../text.js';
import type { FilterTable } from '../definition/migration.js';

const REGEX = /^\/(.+)\/(i?)$/s;
const CATCH_ALL = '.*';

/** Each method gives the new value, null for empty, or undefined when no rule applies. */
export interface Filter {
  literal(text: string): string | null | undefined;
  pattern(text: string): string | null | undefined;
}

interface PatternRule {
  readonly source: string;
  readonly regex: RE2JS;
  readonly output: string | null;
}

export function compileFilter(rules: FilterTable['rules']): Filter {
  const literals = new Map<string, string | null>();
  const patterns: PatternRule[] = [];
  for (const [input, output] of rules) {
    const [, source, flags] = REGEX.exec(input) ?? [];
    if (source === undefined) literals.set(input, output || null);
    else patterns.push(compilePattern(source, flags === 'i', output));
  }
  // `/.*/` is tried last, wherever it is written.
  patterns.sort((a, b) => Number(a.source === CATCH_ALL) - Number(b.source === CATCH_ALL));
  return { literal: (text) => literals.get(text), pattern: (text) => firstMatch(patterns, text) };
}

/** RE2 runs in linear time, so no cell can hang a worker. */
function compilePattern(source: string, ignoreCase: boolean, output: string | null): PatternRule {
  let regex: RE2JS;
  try {
    regex = RE2JS.compile(source, ignoreCase ? RE2JS.CASE_INSENSITIVE : 0);
  } catch (error) {
    throw new RowgraftError(
      `${quoted(`/${source}/`)} is not a usable regex: ${messageOf(error)}. ` +
        'Filters take RE2 syntax, which has no look-around and no back-references.',
    );
  }
  return { source, regex, output };
}

function firstMatch(patterns: readonly PatternRule[], text: string): string | null | undefined {
  for (const { regex, output } of patterns) {
    const match = regex.matcher(text);
    if (!match.find()) continue;
    // `$5` in an output is a price, unless the regex has a fifth group.
    const group = (placeholder: string, digit: string): string =>
      Number(digit) <= regex.groupCount() ? (match.group(Number(digit)) ?? '') : placeholder;
    return output?.replace(/\$([1-9])/g, group) || null;
  }
  return undefined;
}
