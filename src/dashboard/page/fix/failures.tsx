// The Fix step: a run's failed rows, grouped by cause. The user can edit cells, replace a value or upload a fixed file,
// and then retry the rows or dismiss them.

import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { FailureCause, RunDetails } from '../../replies.js';
import type { RetryBody } from '../../requests.js';
import { post } from '../api-client.js';
import { counted } from '../format.js';
import { AskFirstButton, canRetry, Card, isActive, Loading, Pager, Problem, Warnings } from '../parts.js';
import { Causes } from './causes.js';
import { useEdits } from './edits.js';
import { type FailedRows, useFailedRows } from './failed-rows.js';
import { FixedFiles } from './files.js';
import { useGridFocus } from './grid-focus.js';
import { Grid, without } from './grid.js';
import { Preview } from './preview.js';
import { Replace } from './replace.js';
import { useRetries } from './retries.js';

const MOST_EDITED_ROWS_NAMED = 10;

/** The rows that Retry, Dismiss and Replace act on. */
interface Scope {
  /** The rows in words, for the buttons. */
  readonly name: string;
  readonly count: number;
  readonly filter: Pick<RetryBody, 'rows' | 'code' | 'cause'>;
}

/** `onRetry` loads the run again. */
export function Failures({ run, onRetry }: { run: RunDetails; onRetry: () => Promise<void> }): VNode | null {
  const base = `runs/${run.run}`;
  const failedRows = useFailedRows(run);
  const { causes, group, groupFilter, pages, page, rows, turnTo, setGroup } = failedRows;
  // Choosing a group clears the Replace form. A group that comes or goes by itself must not clear what the user typed.
  const [timesChosen, setTimesChosen] = useState(0);
  const [edits, changeEdits] = useEdits(run.run);
  const [selected, setSelected] = useState<ReadonlySet<number>>(new Set());
  // The rows whose edits are on their way to the server.
  const [sending, setSending] = useState<ReadonlySet<number>>(new Set());
  const retries = useRetries(run, () => Promise.all([onRetry(), page.reload()]));
  // A row that has left this page is no longer failed, and must not count as selected.
  useEffect(() => {
    if (!page.data) return;
    const { rows: listed, next } = page.data;
    const hasLeft = (number: number): boolean =>
      number > pages.at(-1)! && number <= (next ?? Infinity) && !listed.some(({ row }) => row === number);
    setSelected((now) => ([...now].some(hasLeft) ? without(now, [...now].filter(hasLeft)) : now));
  }, [page.data]);
  const focus = useGridFocus(run.rows.failed === 0);

  const retryNotes = <Warnings lines={retries.notes ?? []} label="About the last retry" />;
  if (run.rows.failed === 0) {
    if (!retries.notes) return null;
    return (
      <>
        <p class={run.state === 'completed' ? 'feedback notice good' : 'feedback notice'} role="status" tabIndex={-1}>
          {isActive(run) ? 'The rows are being tried again.' : 'No failed rows are left.'}
        </p>
        {retryNotes}
      </>
    );
  }

  const choose = (cause?: FailureCause): void => {
    setGroup(cause);
    setTimesChosen(timesChosen + 1);
    turnTo([0]);
    setSelected(new Set());
  };
  // A sole group is shown without being chosen. Working in it chooses it, so that it stays when a second group appears.
  const keepGroup = (): void => setGroup(group);

  const unsent = [...edits.keys()].filter((row) => !sending.has(row));
  const saveEdits = async (rowNumbers: readonly number[]): Promise<void> => {
    if (rowNumbers.length === 0) return;
    const sent = new Map([...edits].filter(([row]) => rowNumbers.includes(row)));
    const body: RetryBody = { fixes: [...sent].map(([row, values]) => ({ row, values })) };
    setSending((now) => new Set([...now, ...rowNumbers]));
    const isTaken = await retries.send(() => post(`${base}/retry`, body));
    if (isTaken) changeEdits((now) => new Map([...now].filter(([row, values]) => values !== sent.get(row))));
    setSending((now) => without(now, rowNumbers));
  };

  const isRetryable = canRetry(run);
  // While there are edits, a row that was retried in any other way would be retried without them.
  const blocked = retries.busy || edits.size > 0;
  // While the run goes on, more rows may join a group than the user has been shown.
  const isGrowing = isActive(run) && selected.size === 0;
  const scope = scopeOf(run, failedRows, selected);
  const unselect = (): void => setSelected((now) => without(now, [...selected]));
  const actOnScope = (verb: 'retry' | 'dismiss', doneText?: string) => (): void => {
    // The button may be removed with its rows, and the focus then goes to the grid.
    focus.current = { row: 0, column: 0 };
    void retries
      .send(() => post(`${base}/${verb}`, scope.filter), doneText)
      .then((isTaken) => {
        if (isTaken) unselect();
      });
  };
  return (
    <Card title={run.dryRun ? 'Rows that would fail' : 'Failed rows'}>
      <div class="failures" ref={(element) => element?.style.setProperty('--top', `${element.offsetTop}px`)}>
        <Causes causes={causes} failed={run.rows.failed} chosen={group} onChoose={choose} />
        <div class="fixing">
          <div class="buttons">
            {unsent.length > 0 ? (
              <>
                <button
                  key="save"
                  type="button"
                  class="primary"
                  onClick={() => {
                    focus.current = { row: 0, column: 0 };
                    void saveEdits(unsent);
                  }}
                >
                  Save and retry {counted(unsent.length, 'row')}
                </button>
                <button
                  key="discard"
                  type="button"
                  onClick={() => changeEdits((now) => new Map([...now].filter(([row]) => sending.has(row))))}
                >
                  Discard edits
                </button>
              </>
            ) : (
              isRetryable && (
                <>
                  <button key="retry" type="button" disabled={blocked} onClick={actOnScope('retry')}>
                    Retry {scope.name}
                  </button>
                  <AskFirstButton
                    label={`Dismiss ${scope.name}`}
                    disabled={blocked || isGrowing}
                    onAgree={actOnScope('dismiss', `Dismissed ${counted(scope.count, 'row')}.`)}
                  >
                    {counted(scope.count, 'row')} will count as skipped, and not be loaded. Dismissed rows are kept, and
                    can be brought back.
                  </AskFirstButton>
                </>
              )
            )}
            {selected.size > 0 && (
              <button type="button" onClick={unselect}>
                Clear selection
              </button>
            )}
            <FixedFiles
              run={run.run}
              filter={groupFilter}
              retries={isRetryable ? retries : undefined}
              disabled={blocked}
            />
          </div>
          {isRetryable && (
            <Replace
              key={timesChosen}
              blamed={group?.field}
              rows={page.data?.rows ?? []}
              disabled={blocked || isGrowing}
              scope={scope.name}
              onBegin={keepGroup}
              onReplace={(replace, onTaken) =>
                retries.propose(
                  `Replace in ${replace.field}`,
                  (dryRun) => post(`${base}/retry`, { ...scope.filter, replace, dryRun }),
                  () => {
                    onTaken();
                    unselect();
                  },
                )
              }
            />
          )}
          {isRetryable && (
            <p class="quiet" role="status">
              {unsent.length > 0
                ? `${editedText(unsent)} Enter saves those on this page.`
                : (retries.status ?? 'Type or paste into the cells. The arrow keys move between them.')}
              {isGrowing && ' Until the run ends, Dismiss and Replace are only for selected rows.'}
              {(run.state === 'paused' || run.state === 'stopped') && ' Retrying any row also resumes the run.'}
            </p>
          )}
          <Problem text={retries.error ?? (rows && page.error && `These rows may be out of date. ${page.error}`)} />
          {retryNotes}
          {rows ? (
            <Grid
              rows={rows}
              sending={sending}
              columns={run.files ? [] : run.columns}
              readOnly={!isRetryable}
              edits={edits}
              selected={selected}
              focus={focus}
              onEdit={(next) => {
                keepGroup();
                retries.refuse('');
                changeEdits(() => next);
              }}
              onSelect={(next) => {
                keepGroup();
                setSelected(next);
              }}
              onSubmit={() => void saveEdits(unsent.filter((number) => rows.some(({ row }) => row === number)))}
              onRefuse={retries.refuse}
            />
          ) : (
            <Loading error={page.error} />
          )}
          <Pager pages={pages} next={page.data?.next ?? null} onChange={turnTo} />
        </div>
      </div>
      {retries.proposal && <Preview {...retries.proposal} onClose={retries.closeProposal} />}
    </Card>
  );
}

/** The selected rows if there are any, else the chosen group, else all failed rows. */
function scopeOf(run: RunDetails, { causes, group, groupFilter }: FailedRows, selected: ReadonlySet<number>): Scope {
  if (selected.size > 0) {
    return {
      name: `the ${counted(selected.size, 'selected row')}`,
      count: selected.size,
      filter: { rows: [...selected] },
    };
  }
  if (group && causes.length > 1) return { name: 'this group', count: group.count, filter: groupFilter };
  return { name: 'all rows', count: run.rows.failed, filter: {} };
}

function editedText(rows: readonly number[]): string {
  const named = rows.slice(0, MOST_EDITED_ROWS_NAMED).join(', ');
  return `Edited: ${rows.length === 1 ? 'row' : 'rows'} ${named}${rows.length > MOST_EDITED_ROWS_NAMED ? '…' : '.'}`;
}
