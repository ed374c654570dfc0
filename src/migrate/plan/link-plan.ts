// Decides, once for a run, how the roots of a mapping are joined: which can own which, what gaps lie between a
// dependent and its owner, and which other references are set. `row/linking.ts` applies the result to each row's
// records.

import { RowgraftError } from '../../errors.js';
import {
  ancestryOf,
  holdsKey,
  isA,
  leadsToDependents,
  ownersOf,
  type RecordType,
  type Reference,
  storedType,
} from '../../model/types.js';
import { wordsOf } from '../cells/words.js';
import type { Part, Parts } from './parts.js';
import type { NamedLink } from './paths.js';

/** A reference to set from the records of one part to those of another. */
export interface Link {
  readonly from: Part;
  readonly reference: Reference;
  readonly to: Part;
  /** The parts with other labels that the same single reference could be set to. */
  rivals?: readonly Part[];
}

/** One chain of owners, from a dependent up to another root. */
export interface WayUp {
  /** The link from the dependent to its direct owner. */
  readonly firstLink: Link;
  /** The parts between the dependent and `top`, the lowest first. A row that lacks their records gets empty ones. */
  readonly between: readonly Part[];
  readonly top: Part;
}

/** The ways in which a dependent can get its owner, the shortest first. */
export interface Ownership {
  readonly part: Part;
  readonly ways: readonly WayUp[];
}

/** Whether a way ends at the dependent's direct owner. */
export function isDirect({ between }: WayUp): boolean {
  return between.length === 0;
}

export interface LinkPlan {
  readonly ownerships: readonly Ownership[];
  /** The references between roots, other than those to owners. */
  readonly links: readonly Link[];
}

/** `listed` is the migration's `links`. Without that key the links are inferred. */
export function planLinks(parts: Parts, listed: readonly NamedLink[] | undefined): LinkPlan {
  addGaps(parts);
  for (const part of parts.roots) part.mapsOwner = ownersOf(part.type).some((owner) => isMapped(part, owner));
  const ownerships = parts.roots
    .map((part) => ({ part, ways: waysUp(parts, part, [part]).sort((a, b) => a.between.length - b.between.length) }))
    .filter(({ ways }) => ways.length > 0);
  const links = listed ? listed.flatMap((named) => listedLinks(parts, named)) : inferredLinks(parts);
  for (const link of links) {
    const others = links.filter(
      (other) => other !== link && other.from === link.from && other.reference === link.reference,
    );
    if (!link.reference.many && others.some(({ to }) => to.type === link.to.type)) {
      link.rivals = others.map(({ to }) => to);
    }
  }

  return { ownerships, links };
}

/** Whether the mapping itself sets the reference on a part's records. */
export function isMapped(part: Part, reference: Reference): boolean {
  if (part.children.some((child) => child.parent?.reference === reference)) return true;
  const columns = reference.foreignKey?.columns;
  return columns?.every((column) => part.assignments.some((assignment) => assignment.column === column)) ?? false;
}

/** The references to owners that linking must set. An owner of the part's own type is never inferred. */
function unmappedOwners(part: Part): Reference[] {
  return ownersOf(part.type).filter((owner) => !isA(part.type, owner.accepts) && !isMapped(part, owner));
}

/** Adds a part for each type that stands between a dependent and an owner further up. */
function addGaps(parts: Parts): void {
  const mapped = new Set(parts.roots.flatMap(({ type }) => [storedType(type), ...ancestryOf(type)]));
  for (const part of parts.roots) {
    if (unmappedOwners(part).some((owner) => mapped.has(owner.accepts))) continue;
    let below = part;
    for (const owner of shortestWayUp(part, mapped).slice(0, -1)) {
      // A single-valued dependent needs an owner of its own; a collection's members share one.
      const label = owner.inverse.many ? undefined : below.label;
      let gap = parts.root(owner.accepts, label);
      if (!gap) {
        gap = parts.add(owner.accepts, label);
        gap.isGap = true;
      }
      if (!owner.inverse.many && below.lists.length > gap.lists.length) gap.lists = below.lists;
      below = gap;
    }
  }
}

/** The shortest chain of references to owners that leads from a part to a mapped type. It is empty if none does. */
function shortestWayUp(part: Part, mapped: ReadonlySet<RecordType>): Reference[] {
  const seen = new Set([part.type]);
  const queue = unmappedOwners(part).map((owner) => ({ chain: [owner], top: owner.accepts }));
  for (const { chain, top } of queue) {
    if (seen.has(top)) continue;
    if (mapped.has(top)) return chain;
    seen.add(top);
    queue.push(...ownersOf(top).map((owner) => ({ chain: [...chain, owner], top: owner.accepts })));
  }
  return [];
}

/** Every chain of owners from a part up to a root. No chain returns to a part in `passed`. */
function waysUp(parts: Parts, from: Part, passed: readonly Part[]): WayUp[] {
  const steps = unmappedOwners(from).flatMap((reference) =>
    parts
      .rootsOf(reference.accepts, from.label)
      .flatMap((to) => (passed.includes(to) ? [] : [{ from, reference, to }])),
  );
  const twice = steps.find((step, index) => steps.findIndex(({ to }) => to === step.to) !== index);
  if (twice) {
    const { inverse } = twice.reference;
    throw new RowgraftError(
      `${inverse.from.name} can own ${from.type.name} in more than one way. ` +
        `Say which in the paths, as in ${inverse.from.name}.${inverse.name}.${from.assignments[0]?.column.name}.`,
    );
  }
  return steps.flatMap((firstLink) => {
    const owner = firstLink.to;
    const further = waysUp(parts, owner, [...passed, owner]);
    return [
      { firstLink, between: [], top: owner },
      ...further.map(({ between, top }) => ({ firstLink, between: [owner, ...between], top })),
    ];
  });
}

/** Whether a link is planned from this side of a relation, which is the side with the foreign key if there is one. */
function isForward(reference: Reference): boolean {
  return holdsKey(reference) || reference.join !== undefined;
}

/** The same link, named from its other end. */
function reversed({ reference, label, fromLabel }: NamedLink): NamedLink {
  return { reference: reference.inverse, label: fromLabel, fromLabel: label };
}

/** The links for one entry of the migration's `links`. Refuses an entry that can set nothing. */
function listedLinks(parts: Parts, named: NamedLink): Link[] {
  const { reference, fromLabel, label: toLabel } = isForward(named.reference) ? named : reversed(named);
  const withLabel = (found: Part[], label?: string): Part[] =>
    found.filter((part) => (label ?? part.label) === part.label);
  const isWithinType = storedType(reference.source) === storedType(reference.accepts);
  // Within one type only the first root gets the reference, or two records would each refer to the other.
  const holders = withLabel(parts.rootsOf(reference.source), fromLabel).slice(0, isWithinType ? 1 : undefined);
  const links = holders.flatMap((from) => {
    const preferredLabel = toLabel ?? (isWithinType ? undefined : from.label);
    return withLabel(parts.rootsOf(reference.accepts, preferredLabel), toLabel)
      .filter((to) => to !== from)
      .map((to) => ({ from, reference, to }));
  });
  const name = `${named.reference.from.name}.${named.reference.name}`;
  if (links.length === 0) {
    const missing =
      holders.length === 0
        ? describeRoot(reference.from, fromLabel, false)
        : describeRoot(reference.to, toLabel, isWithinType);
    throw new RowgraftError(`links: ${name} cannot be set, because no path starts at ${missing}.`);
  }
  if (links.some(({ from }) => isMapped(from, reference))) {
    throw new RowgraftError(`links: ${name} is already set by the mapping.`);
  }
  return links;
}

function describeRoot({ name }: RecordType, label: string | undefined, isSecondOfType: boolean): string {
  if (label !== undefined) return `${name}[${label}]`;
  return isSecondOfType ? `another ${name}` : name;
}

function inferredLinks(parts: Parts): Link[] {
  const { roots } = parts;
  return roots.flatMap((a, index) => roots.slice(index + 1).flatMap((b) => linkBetween(parts, a, b) ?? []));
}

/**
 * The link to infer between two roots, if any. Refuses the migration where several references would do equally well.
 */
function linkBetween(parts: Parts, a: Part, b: Part): Link | undefined {
  const labelsAgree = parts.rootsOf(b.type, a.label).includes(b) && parts.rootsOf(a.type, b.label).includes(a);
  if (a.type === b.type || !labelsAgree) return undefined;
  const between = a.type.references.filter((reference) => isA(b.type, reference.accepts));
  // Two types that ownership or a mapped path already joins get no further link.
  if (between.some((reference) => reference.owner || leadsToDependents(reference))) return undefined;
  const hasPathTo = (from: Part, to: Part): boolean => from.children.some((child) => child.type === to.type);
  if (hasPathTo(a, b) || hasPathTo(b, a)) return undefined;

  const candidates = between
    .map(
      (reference): Link =>
        isForward(reference) ? { from: a, reference, to: b } : { from: b, reference: reference.inverse, to: a },
    )
    // A join table whose own records are mapped needs no second record from its collection.
    .filter(({ from, reference: { join }, reference }) =>
      join ? !parts.all.some((part) => part.type === join.type) : !isMapped(from, reference),
    );
  if (candidates.length <= 1) return candidates[0];
  // A label picks the reference that has its words: `Address[billing]` is for `billing_address`.
  const named = candidates.filter(
    ({ reference, to }) =>
      to.label !== undefined && wordsOf(to.label).every((word) => wordsOf(reference.name).includes(word)),
  );
  if (named.length === 1) return named[0];
  const mandatory = candidates.filter(({ reference }) => reference.mandatory);
  if (mandatory.length === 1) return mandatory[0];
  const names = candidates.map(({ reference }) => `${reference.from.name}.${reference.name}`);
  throw new RowgraftError(
    `${a.type.name} and ${b.type.name} are joined in several ways: ${names.join(', ')}. ` +
      `List the references to set under \`links\`, as in \`links: [${names[0]}]\`.`,
  );
}
