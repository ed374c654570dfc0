// Visitors that walk two graphs of records together, to match them, to merge one into the other, or to copy one. The
// public signatures call the destination graph `target`.

import type { AnyRecord } from '../model/declared/declaration.js';
import { link } from '../model/records/links.js';
import { membersOf, typeOf } from '../model/records/state.js';
import { leadsToDependents, type Reference } from '../model/types.js';
import { matchAll, minimalMatch } from './match.js';
import { copy, merge } from './merge.js';
import { selected, type Selector } from './navigation.js';
import { Visitor } from './visitor.js';

export interface MatchOptions {
  /** The references to follow. By default, the references that lead to dependents. */
  readonly select?: Selector;
  /** Pairs the records that one reference leads to in the two graphs. By default, `matchAll`. */
  readonly matcher?: (sources: AnyRecord[], targets: AnyRecord[]) => ReadonlyMap<AnyRecord, AnyRecord>;
}

export type PairOperator = (source: AnyRecord, target: AnyRecord) => unknown;

export interface PairVisitor {
  /** Each source record of the last visit, and its counterpart. */
  readonly matches: ReadonlyMap<AnyRecord, AnyRecord>;
  /** Calls `operator` for each pair, and returns `target`. */
  visit<R extends object>(source: object, target: R, operator?: PairOperator): R;
}

export interface CopyVisitor extends Pick<PairVisitor, 'matches'> {
  /** Calls `operator` for each record and its copy, and returns the copy of `source`. */
  visit<R extends object>(source: R, operator?: PairOperator): R;
}

/** Pairs the members of one reference in the two graphs, where the caller has given no matcher. */
function defaultMatches(reference: Reference, sources: object[], destinations: object[]): Map<object, object> {
  const [source] = sources;
  const [destination] = destinations;
  // The records of a single reference need no key in common. It is enough that they do not contradict each other.
  if (!reference.many && source && destination && minimalMatch(source, destination)) {
    return new Map([[source, destination]]);
  }
  return matchAll(sources, destinations);
}

/** With `merges`, a source with no counterpart is copied, and every counterpart gains the values that it lacks. */
function pairVisitor({ select, matcher }: MatchOptions, merges: boolean): PairVisitor {
  const matches = new Map<AnyRecord, AnyRecord>();
  const taken = new Set<object>();
  const pair = (source: object, destination: object): void => {
    matches.set(source, destination);
    taken.add(destination);
  };
  /** The visit comes only to sources that have been paired. */
  const counterpartOf = (source: object): AnyRecord => matches.get(source)!;

  /** Pairs the records that a reference leads to, and returns the sources that have a counterpart. */
  function follow(source: object, reference: Reference): object[] {
    const destination = counterpartOf(source);
    const members = membersOf(source, reference);
    const destinationMembers = membersOf(destination, reference);
    const unpaired = members.filter((member) => !matches.has(member));
    const available = destinationMembers.filter((member) => !taken.has(member));
    const found = matcher ? matcher(unpaired, available) : defaultMatches(reference, unpaired, available);
    for (const [member, counterpart] of found) if (counterpart) pair(member, counterpart);
    if (merges && (reference.many || destinationMembers.length === 0)) {
      for (const member of members) {
        if (!matches.has(member)) pair(member, copy(member));
        link(destination, reference, counterpartOf(member));
      }
    }
    return members.filter((member) => matches.has(member));
  }

  const visitor = new Visitor<object>((source) => {
    const references = select ? selected(source, select) : typeOf(source).references.filter(leadsToDependents);
    return references.flatMap((reference) => follow(source, reference));
  });
  return {
    matches,
    visit(source, destination, operator) {
      matches.clear();
      taken.clear();
      pair(source, destination);
      for (const current of visitor.iterate(source)) {
        if (merges) merge(counterpartOf(current), current);
        operator?.(current, counterpartOf(current));
      }
      return destination;
    },
  };
}

/** Walks two graphs together, through the records that match. */
export function matchVisitor(options: MatchOptions = {}): PairVisitor {
  return pairVisitor(options, false);
}

/** Merges one graph into another: matching records gain the values that they lack, and the others are copied in. */
export function mergeVisitor(options: MatchOptions = {}): PairVisitor {
  return pairVisitor(options, true);
}

/** Copies a record with all that the selected references lead to. The copy has the same sharing and cycles. */
export function copyVisitor({ select }: Pick<MatchOptions, 'select'> = {}): CopyVisitor {
  const merger = pairVisitor({ select }, true);
  return { matches: merger.matches, visit: (source, operator) => merger.visit(source, copy(source), operator) };
}
