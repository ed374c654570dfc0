// A run's own code: the user's shims, and the module of a declared model.

import { type CodeRefs, loadCode } from '../input/migration/user-code.js';
import type { Plan } from '../migrate/plan/plan.js';
import { BoundShims } from '../migrate/row/shims.js';
import { withPlace } from '../model/names.js';

export function hasCode({ shims, model }: CodeRefs): boolean {
  return shims !== undefined || model !== undefined;
}

/** Loads a file's modules into this process, and checks their hooks against the plan's model. */
export async function bindCode({ model }: Plan, refs: CodeRefs): Promise<BoundShims> {
  const code = await loadCode(refs);
  return withPlace((refs.shims ?? refs.model)?.path ?? '', () => new BoundShims(model, code));
}
