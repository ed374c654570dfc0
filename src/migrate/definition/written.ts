// A migration before it is checked: whatever its YAML, JSON or module gave, together with a way to point at the line of
// a mistake.

import type { z } from 'zod';
import { RowgraftError } from '../../errors.js';

/** A migration, or a part of one, as it was written. */
export interface Written {
  readonly value: unknown;
  /** Names the place of a path within the value, for a message: `orders.yaml:4`. */
  placeOf(path: readonly PropertyKey[]): string;
}

/** Checks a written value against a schema. Throws a `RowgraftError` that names the place of one mistake. */
export function parse<T>(schema: z.ZodType<T>, written: Written): T {
  const result = schema.safeParse(written.value);
  if (result.success) return result.data;
  // A misspelt key also shows as a missing key. The misspelling is the more useful mistake to report.
  const { issues } = result.error;
  const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0]!;
  const path = issue.code === 'unrecognized_keys' ? [...issue.path, ...issue.keys.slice(0, 1)] : issue.path;
  throw new RowgraftError(`${written.placeOf(path)}: ${issue.message}`);
}

/** The part of a written table that stands under one key. */
export function within(written: Written, key: string): Written {
  return {
    value: (written.value as Record<string, unknown>)[key] ?? null,
    placeOf: (path) => written.placeOf([key, ...path]),
  };
}

export const isTable = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
