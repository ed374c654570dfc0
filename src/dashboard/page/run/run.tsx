// The view of one run, which is refreshed every second: its controls, its counts, its failed rows and how it was read.
// For a dry run this view is the Check step, and for a run with failed rows it is the Fix step.

import type { VNode } from 'preact';
import { useRef } from 'preact/hooks';
import { plainText } from '../../../messages/catalogue.js';
import type { RunDetails } from '../../replies.js';
import { address, post } from '../api-client.js';
import { Dismissed } from '../fix/dismissed.js';
import { Failures } from '../fix/failures.js';
import { counted, moment } from '../format.js';
import { Check } from '../load/check.js';
import { Steps } from '../load/steps.js';
import { AskFirstButton, canRetry, Card, isActive, Loading, Problem, State, Warnings } from '../parts.js';
import { useAction } from '../use-action.js';
import { useReply } from '../use-reply.js';
import { AllowAbsent, LeftRecords } from './absent.js';
import { Changes } from './changes.js';
import { Chart } from './chart.js';
import { Counts } from './counts.js';
import { Diagram } from './diagram.js';
import { Files, Records } from './tables.js';
import { Undo } from './undo.js';

export function RunView({ id }: { id: string }): VNode {
  const { data: run, error, reload } = useReply<RunDetails>(address(`runs/${id}`), 1000);
  const refresh = (): void => void reload();
  const action = useAction(refresh);
  const warnings = useRef<HTMLDivElement>(null);
  if (!run) return <Loading error={error} />;

  const command = (verb: string, body?: object) => (): void => action.start(() => post(`runs/${id}/${verb}`, body));
  const hasRowsToFix = canRetry(run) && run.rows.failed > 0;
  const isHalted = !run.dryRun && (run.state === 'paused' || run.state === 'stopped');
  return (
    <>
      <div class="heading">
        <Title run={run} />
        <div class="buttons">
          {action.busy && (
            <span class="quiet" role="status">
              Waiting for the rows in hand…
            </span>
          )}
          {isActive(run) && !run.dryRun && (
            <button type="button" disabled={action.busy} onClick={command('pause')}>
              Pause
            </button>
          )}
          {isHalted && (
            <button type="button" class="primary" disabled={action.busy} onClick={command('resume')}>
              Resume
            </button>
          )}
          {isHalted && (
            <AllowAbsent run={run} disabled={action.busy} onAgree={command('resume', { allowAbsent: true })} />
          )}
          {run.warnings.length > 0 && hasRowsToFix && (
            <button type="button" onClick={() => warnings.current?.querySelector('ul')?.focus()}>
              {counted(run.warnings.length, 'warning')}
            </button>
          )}
          {(isActive(run) || isHalted) && (
            <AskFirstButton label="Cancel the run" disabled={action.busy} onAgree={command('cancel')}>
              {run.dryRun
                ? 'The check ends, and its file cannot be loaded.'
                : 'The rows that are saved stay. The others will never be loaded, and failed rows can no longer be retried.'}
            </AskFirstButton>
          )}
          {(run.dryRun || hasRowsToFix) && <Steps current={run.dryRun ? 'Check' : 'Fix'} />}
        </div>
      </div>
      <Problem text={error ?? action.error} />
      <Problem text={stopReason(run)} />
      <Counts run={run} />
      {run.dryRun ? (
        <>
          <Check run={run} />
          <Warnings lines={run.notices.map(plainText)} />
          <div class="side-by-side narrow-first">
            <Card title="Records">
              <Records run={run} />
            </Card>
            <Changes changes={run.changes ?? []} />
          </div>
          <Failures run={run} onRetry={reload} />
        </>
      ) : (
        <>
          <Failures run={run} onRetry={reload} />
          {run.warnings.length > 0 && (
            <div ref={warnings}>
              <Warnings lines={run.notices.map(plainText)} />
            </div>
          )}
        </>
      )}
      {run.dismissed > 0 && <Dismissed run={run} onChange={refresh} />}
      {run.left && <LeftRecords left={run.left} />}
      {run.files && <Files files={run.files} />}
      <DetailCards run={run} />
      {run.journal && !isActive(run) && <Undo run={run} onChange={refresh} />}
    </>
  );
}

function Title({ run }: { run: RunDetails }): VNode {
  const params = Object.entries(run.params);
  return (
    <div>
      <h1>
        <bdi>{run.file}</bdi> <State run={run} />
      </h1>
      <p class="quiet">
        {run.migration && (
          <>
            <bdi>{run.migration}</bdi> ·{' '}
          </>
        )}
        into {run.target} · {moment(run.createdAt)} · run <code>{run.run}</code>
      </p>
      {params.length > 0 && (
        <ul class="params" aria-label="Parameters">
          {params.map(([name, value]) => (
            <li key={name}>
              {name} = <bdi>{value}</bdi>
            </li>
          ))}
        </ul>
      )}
    </div>
  );
}

function DetailCards({ run }: { run: RunDetails }): VNode {
  return (
    <div class="columns">
      {!run.dryRun && (
        <Card title={run.state === 'undone' ? 'Records, before the undo' : 'Records'}>
          <Records run={run} />
        </Card>
      )}
      <Card title="Tables and links">
        <Diagram {...run.diagram} />
      </Card>
      {run.matching.length > 0 && (
        <Card title="How records are matched">
          <ul>
            {run.matching.map((line) => (
              <li key={line}>{line}</li>
            ))}
          </ul>
        </Card>
      )}
      {!run.dryRun && (
        <Card title="Throughput">
          <Chart points={run.throughput} />
        </Card>
      )}
      <Card title="How the file was read">
        <ul>
          {run.reading.map((line) => (
            <li key={line}>{line}</li>
          ))}
        </ul>
      </Card>
    </div>
  );
}

function stopReason({ reasonId, reasonArgs }: RunDetails): string | undefined {
  return reasonId === null ? undefined : `The run stopped: ${plainText({ id: reasonId, args: reasonArgs ?? {} })}`;
}
