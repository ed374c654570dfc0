// Questions about a compiled plan that several operations ask.

import type { Part } from '../migrate/plan/parts.js';
import { type Plan, shapesOf } from '../migrate/plan/plan.js';
import type { RecordType } from '../model/types.js';

/** The part of a plan that makes each row's target. */
export function targetPartOf({ parts }: Plan): Part {
  return parts[0]!;
}

/** The types whose records a plan may create or change. */
export function writtenTypes(plan: Plan): RecordType[] {
  return shapesOf(plan).flatMap(({ type, mode }) => (mode === 'find' ? [] : type));
}
