import type { VNode } from 'preact';
import type { RunDetails } from '../../replies.js';
import { figure, pace, sentence } from '../format.js';
import { Progress } from '../parts.js';

const DRY_NAMES = { saved: 'Would load', skipped: 'Would be skipped', failed: 'Would fail', pending: 'Not checked' };

export function Counts({ run }: { run: RunDetails }): VNode {
  const names: Record<string, string> = run.dryRun
    ? DRY_NAMES
    : run.state.startsWith('undo')
      ? { saved: 'Loaded before the undo' }
      : {};
  return (
    <div class="totals">
      <dl class="counts">
        {Object.entries(run.rows).map(([name, count]) => (
          <div key={name}>
            <dt>{names[name] ?? sentence(name)}</dt>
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
