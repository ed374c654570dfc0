import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { CauseList, FailureCause, FailedPage, RunDetails } from '../../replies.js';
import type { RetryBody } from '../../requests.js';
import { counted } from '../format.js';
import { canRetry, Card, Confirmed, isActive, Loading, Pager, Problem, Warnings } from '../parts.js';
import { useReply } from '../use-reply.js';
import { address, post } from '../api-client.js';
import { Causes, sameGroup } from './causes.js';
import { useEdits } from './edits.js';
import { FixedFiles } from './files.js';
import { useGridFocus } from './grid-focus.js';
import { Grid, without } from './grid.js';
import { Preview } from './preview.js';
import { Replace } from './replace.js';
import { useRetries } from './retries.js';

export function Failures({ run, onRetry }: { run: RunDetails; onRetry: () => Promise<void> }): VNode | null {
  const base = `runs/${run.run}`;
  const [chosen, setChosen] = useState<FailureCause>();
  /** How often the user has chosen a group. A group that comes or goes by itself must not clear what they typed. */
  const [choices, setChoices] = useState(0);
  const [pages, setPages] = useState([0]);
  const [edits, changeEdits] = useEdits(run.run);
  const [selected, setSelected] = useState<ReadonlySet<number>>(new Set());
  /** The rows whose edits are on their way. */
  const [sending, setSending] = useState<ReadonlySet<number>>(new Set());

  const version = [run.rows.failed, run.rows.skipped, run.state, run.endedAt].join();
  const causes = useReply<CauseList>(address(`${base}/causes`), undefined, version).data?.causes ?? run.causes;
  const group = causes.length === 1 ? causes[0] : causes.find((cause) => sameGroup(cause, chosen));
  const filter = { code: group?.code, cause: group?.causeKey };
  const page = useReply<FailedPage>(
    address(`${base}/failed`, { ...filter, after: pages.at(-1), limit: 25 }),
    undefined,
    version,
  );
  // The rows stay while their address changes by itself, so that a cell keeps its focus.
  const shown = useRef<FailedPage>(undefined);
  shown.current = page.data ?? shown.current;
  const rows = shown.current?.rows;
  const retries = useRetries(run, () => Promise.all([onRetry(), page.reload()]));
  const { notes } = retries;
  const isBeyondEnd = page.data?.rows.length === 0 && pages.length > 1;
  useEffect(() => {
    if (isBeyondEnd) setPages([0]);
  }, [isBeyondEnd]);
  // A row that has left this page is no longer failed, and must not count as selected.
  useEffect(() => {
    if (!page.data) return;
    const { rows: listed, next } = page.data;
    const hasLeft = (one: number): boolean =>
      one > pages.at(-1)! && one <= (next ?? Infinity) && !listed.some(({ row }) => row === one);
    setSelected((now) => ([...now].some(hasLeft) ? without(now, [...now].filter(hasLeft)) : now));
  }, [page.data]);
  const focus = useGridFocus(run.rows.failed === 0);
  const noted = <Warnings lines={notes ?? []} label="About the last retry" />;
  if (run.rows.failed === 0)
    return (
      (notes && (
        <>
          <p class={run.state === 'completed' ? 'feedback notice good' : 'feedback notice'} role="status" tabIndex={-1}>
            {isActive(run) ? 'The rows are being tried again.' : 'No failed rows are left.'}
          </p>
          {noted}
        </>
      )) ??
      null
    );

  const turnTo = (next: number[]): void => {
    shown.current = undefined;
    setPages(next);
  };
  const choose = (cause?: FailureCause): void => {
    setChosen(cause);
    setChoices(choices + 1);
    turnTo([0]);
    setSelected(new Set());
  };
  const retry = (body: RetryBody): Promise<boolean> => retries.send(() => post(`${base}/retry`, body));
  const unsent = [...edits.keys()].filter((row) => !sending.has(row));
  const saveEdits = async (some: readonly number[]): Promise<void> => {
    if (some.length === 0) return;
    setSending((now) => new Set([...now, ...some]));
    if (await retry({ fixes: some.map((row) => ({ row, values: edits.get(row)! })) }))
      changeEdits(
        (now) => new Map([...now].filter(([row, values]) => !some.includes(row) || values !== edits.get(row))),
      );
    setSending((now) => without(now, some));
  };
  // A sole group is shown without being chosen. Working in it chooses it, so that a second one does not replace it.
  const keepGroup = (): void => setChosen(group);

  const isOpen = canRetry(run);
  // Retrying a row in any other way would pass over its edits.
  const blocked = retries.busy || edits.size > 0;
  // While rows still fail, a group would hold more of them than the user was told.
  const isGrowing = isActive(run) && selected.size === 0;
  const scope =
    selected.size > 0
      ? `the ${counted(selected.size, 'selected row')}`
      : group && causes.length > 1
        ? 'this group'
        : 'all rows';
  const inScope = selected.size > 0 ? { rows: [...selected] } : causes.length > 1 ? filter : {};
  const count = selected.size || (group && causes.length > 1 ? group.count : run.rows.failed);
  const unselect = (): void => setSelected((now) => without(now, [...selected]));
  const act = (verb: string, done?: string) => (): void => {
    // The button may go with its rows.
    focus.current = { row: 0, column: 0 };
    void retries.send(() => post(`${base}/${verb}`, inScope), done).then((isTaken) => isTaken && unselect());
  };
  const edited = `Edited: ${unsent.length === 1 ? 'row' : 'rows'} ${unsent.slice(0, 10).join(', ')}${unsent.length > 10 ? '…' : '.'}`;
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
              isOpen && (
                <>
                  <button key="retry" type="button" disabled={blocked} onClick={act('retry')}>
                    Retry {scope}
                  </button>
                  <Confirmed
                    label={`Dismiss ${scope}`}
                    disabled={blocked || isGrowing}
                    onConfirm={act('dismiss', `Dismissed ${counted(count, 'row')}.`)}
                  >
                    {counted(count, 'row')} will count as skipped, and not be loaded. Dismissed rows are kept, and can
                    be brought back.
                  </Confirmed>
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
              filter={causes.length > 1 ? filter : {}}
              retries={isOpen ? retries : undefined}
              disabled={blocked}
            />
          </div>
          {isOpen && (
            <Replace
              key={choices}
              blamed={group?.field}
              rows={page.data?.rows ?? []}
              disabled={blocked || isGrowing}
              scope={scope}
              onBegin={keepGroup}
              onReplace={(replace, onTaken) =>
                retries.propose(
                  `Replace in ${replace.field}`,
                  (dryRun) => post(`${base}/retry`, { ...inScope, replace, dryRun }),
                  () => {
                    onTaken();
                    unselect();
                  },
                )
              }
            />
          )}
          {isOpen && (
            <p class="quiet" role="status">
              {unsent.length > 0
                ? `${edited} Enter saves those on this page.`
                : (retries.status ?? 'Type or paste into the cells. The arrow keys move between them.')}
              {isGrowing && ' Until the run ends, Dismiss and Replace are only for selected rows.'}
              {(run.state === 'paused' || run.state === 'stopped') && ' Retrying any row also resumes the run.'}
            </p>
          )}
          <Problem text={retries.error ?? (rows && page.error && `These rows may be out of date. ${page.error}`)} />
          {noted}
          {rows ? (
            <Grid
              rows={rows}
              sending={sending}
              columns={run.files ? [] : run.columns}
              readOnly={!isOpen}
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
              onSubmit={() => void saveEdits(unsent.filter((one) => rows.some(({ row }) => row === one)))}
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
