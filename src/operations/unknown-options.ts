// Decides what becomes of an option that a function of the library does not take. JavaScript callers have no compiler
// to catch a misspelt `dryRun`, and ignoring that would write data that they only meant to preview.

import { distance } from 'fastest-levenshtein';
import { RowgraftError } from '../errors.js';
import { type Logger, SILENT_LOGGER } from '../logger.js';
import { message } from '../messages/catalogue.js';
import { warnCaller } from '../run/connections/caller-warnings.js';
import { foldedName, quoted } from '../text.js';

/** Every name of an options type. The compiler refuses a list that lacks a name, or has one too many. */
export type OptionNames<Options> = Readonly<Record<keyof Options, true>>;

export interface OptionRules {
  readonly takes: Readonly<Record<string, true>>;
  /** The options of other methods that would change what this method writes, if it took them. */
  readonly refuses?: readonly string[];
}

/** The warnings that each logger has had, so that a call in a loop warns only once. */
const givenWarnings = new WeakMap<Logger, Set<string>>();

/** Refuses the unknown options that are unsafe to ignore, and warns of the others. */
export function checkOptions(method: string, rules: OptionRules, options: object, logger = SILENT_LOGGER): void {
  const unknown = Object.entries(options).filter(
    ([name, value]) => value !== undefined && !Object.hasOwn(rules.takes, name),
  );
  for (const [name, value] of unknown) {
    refuseMisspelt(method, rules, name);
    if (!asksForNothing(name, value)) refuseMisplaced(method, rules, name);
  }
  for (const [name] of unknown) warnOnce(logger, method, name);
}

function refuseMisspelt(method: string, { takes }: OptionRules, name: string): void {
  const distanceTo = (known: string): number => distance(foldedName(name), foldedName(known));
  const [nearest] = Object.keys(takes).sort((a, b) => distanceTo(a) - distanceTo(b));
  if (nearest !== undefined && distanceTo(nearest) <= 1) {
    throw new RowgraftError(`${method} has no option ${quoted(name)}. Did you mean ${nearest}?`);
  }
}

function refuseMisplaced(method: string, { refuses = [] }: OptionRules, name: string): void {
  const stemOf = (text: string): string => foldedName(text).replace(/s$/, '');
  const meant = refuses.find((refused) => stemOf(refused) === stemOf(name));
  if (meant === undefined) return;
  if (meant === 'dryRun') throw new RowgraftError(`${method} has no dry run: only run, retry and undo take dryRun`);
  const advice = meant === 'shims' ? ' Name their module under `shims` in the migration.' : '';
  throw new RowgraftError(
    `${method} does not take the option ${quoted(name)}, and ignoring it could change what is written.${advice}`,
  );
}

/** Whether a value only asks for what happens anyway, as `dryRun: false` does. */
function asksForNothing(name: string, value: unknown): boolean {
  const isOnByDefault = name === 'journal';
  return value === null || value === isOnByDefault;
}

function warnOnce(logger: Logger, method: string, option: string): void {
  const given = givenWarnings.get(logger) ?? new Set();
  givenWarnings.set(logger, given);
  const key = `${method} ${option}`;
  if (given.has(key)) return;
  given.add(key);
  warnCaller(logger, message('unknown-option', { method, option }));
}
