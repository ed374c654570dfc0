// The buttons that choose a group of failed rows. The rows of a group have the same cause.

import type { VNode } from 'preact';
import { causeText } from '../../../messages/catalogue.js';
import type { FailureCause } from '../../replies.js';
import { figure } from '../format.js';

export const sameGroup = (a?: FailureCause, b?: FailureCause): boolean =>
  a?.causeKey === b?.causeKey && a?.code === b?.code;

/** A group that an earlier release stored has only its text, and no data from which the page could word it. */
function groupName(cause: FailureCause): string {
  return cause.id === 'text' ? cause.cause : causeText(cause);
}

interface Props {
  readonly causes: readonly FailureCause[];
  /** The number of failed rows in all groups. */
  readonly failed: number;
  readonly chosen?: FailureCause;
  readonly onChoose: (cause?: FailureCause) => void;
}

export function Causes({ causes, failed, chosen, onChoose }: Props): VNode {
  return (
    <div class="groups" role="group" aria-label="Causes">
      {(causes.length > 1 ? [undefined, ...causes] : causes).map((cause) => (
        <button
          key={cause ? `${cause.code} ${cause.field} ${cause.causeKey}` : ''}
          type="button"
          aria-pressed={sameGroup(cause, chosen)}
          onClick={() => onChoose(cause)}
        >
          <b>{figure(cause?.count ?? failed)}</b> <bdi>{cause ? groupName(cause) : 'All failed rows'}</bdi>
        </button>
      ))}
    </div>
  );
}
