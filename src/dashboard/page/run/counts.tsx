// A run's counts of rows, with its progress bar.

import type { VNode } from 'preact';
import type { RunDetails } from '../../replies.js';
import { figure, pace, sentence } from '../format.js';
import { Progress } from '../parts.js';

const DRY_RUN_LABELS = {
  saved: 'Would load',
  skipped: 'Would be skipped',
  failed: 'Would fail',
  pending: 'Not checked',
};

/** The labels that differ from the names of the counts. */
function labelsFor({ dryRun, state }: RunDetails): Record<string, string> {
  if (dryRun) return DRY_RUN_LABELS;
  return state === 'undoing' || state === 'undone' ? { saved: 'Loaded before the undo' } : {};
}

export function Counts({ run }: { run: RunDetails }): VNode {
  const labels = labelsFor(run);
  return (
    <div class="totals">
      <dl class="counts">
        {Object.entries(run.rows).map(([name, count]) => (
          <div key={name}>
            <dt>{labels[name] ?? sentence(name)}</dt>
            <dd class={name === 'failed' && count > 0 ? 'alarm' : undefined}>{figure(count)}</dd>
          </div>
        ))}
      </dl>
      <div>
        <Progress run={run} />
        {run.state === 'running' && <small>{pace(run) || 'Starting…'}</small>}
      </div>
    </div>
  );
}
