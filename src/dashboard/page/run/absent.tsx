// What a run's view shows of the migration's `absent` key, which changes or deletes the records that the file lacks.

import type { VNode } from 'preact';
import { asksToAllowAbsent } from '../../../messages/catalogue.js';
import type { RunDetails } from '../../replies.js';
import { keyText } from '../format.js';
import { AskFirstButton, Card } from '../parts.js';

interface Props {
  readonly run: RunDetails;
  readonly disabled: boolean;
  readonly onAgree: () => void;
}

/** The button that lets `absent` act. It is shown only on a run that has stopped to ask for that. */
export function AllowAbsent({ run, disabled, onAgree }: Props): VNode | null {
  if (!asksToAllowAbsent(run)) return null;
  return (
    <AskFirstButton label="Allow absent records" disabled={disabled} onAgree={onAgree}>
      Records that the input lacks will be changed or deleted as the migration says, however many, in every table that
      it names under absent. Go on only if the input is complete, and no dismissed row stands for a record that must
      stay. {!run.journal && 'This run cannot be undone.'}
    </AskFirstButton>
  );
}

export function LeftRecords({ left }: { left: NonNullable<RunDetails['left']> }): VNode {
  return (
    <Card title="Absent, but left as they are">
      <ul class="notice warn long" tabIndex={0}>
        {left.map(({ table, key, reason }, index) => (
          <li key={index}>
            {table} <bdi>{keyText(key)}</bdi>: {reason}
          </li>
        ))}
      </ul>
    </Card>
  );
}
