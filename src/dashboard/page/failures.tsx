import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Cause, FailedPage, RetryBody, RunDetails, Summary } from '../schemas.js';
import { useEdits } from './edits.js';
import { counted, figure } from './format.js';
import { Grid } from './grid.js';
import { Card, isActive, Loading, Pager, Problem } from './parts.js';
import { Replace } from './replace.js';
import { address, post, upload, useAction, useReply } from './requests.js';

const sameGroup = (a?: Cause, b?: Cause): boolean => a?.cause === b?.cause && a?.code === b?.code;

export function Failures({ run, onRetry }: { run: RunDetails; onRetry: () => void }): VNode | null {
  const base = `runs/${run.run}`;
  const [chosen, setChosen] = useState<Cause>();
  const [pages, setPages] = useState([0]);
  const [edits, changeEdits] = useEdits(run.run);
  const [selected, setSelected] = useState<ReadonlySet<number>>(new Set());
  /** What the last retry had to say. */
  const [notes, setNotes] = useState<readonly string[]>();
  const action = useAction(onRetry);

  const version = [run.rows.failed, run.state, run.endedAt].join();
  const causes =
    useReply<{ causes: Cause[] }>(address(`${base}/causes`), undefined, version).data?.causes ?? run.causes;
  const group = causes.length === 1 ? causes[0] : causes.find((cause) => sameGroup(cause, chosen));
  const filter = { code: group?.code, cause: group?.cause };
  const page = useReply<FailedPage>(
    address(`${base}/failed`, { ...filter, after: pages.at(-1), limit: 25 }),
    undefined,
    version,
  );
  const isBeyondEnd = page.data?.rows.length === 0 && pages.length > 1;
  useEffect(() => {
    if (isBeyondEnd) setPages([0]);
  }, [isBeyondEnd]);
  const noted = notes?.map((line) => (
    <p key={line} class="notice warn" role="status">
      {line}
    </p>
  ));
  if (run.rows.failed === 0)
    return (
      <>
        {notes && run.state === 'completed' && (
          <p class="notice good" role="status">
            No failed rows are left.
          </p>
        )}
        {noted}
      </>
    );

  const choose = (cause?: Cause): void => {
    setChosen(cause);
    setPages([0]);
    setSelected(new Set());
  };
  const send = (request: () => Promise<Summary>): void =>
    action.start(async () => {
      const { warnings } = await request();
      setNotes(warnings.filter((line) => !run.warnings.includes(line) && !line.startsWith('No worker')));
      setSelected(new Set());
    });
  const retry = (body: RetryBody): void => send(() => post(`${base}/retry`, body));
  const saveEdits = (): void =>
    send(async () => {
      const summary = await post<Summary>(`${base}/retry`, {
        fixes: [...edits].map(([row, values]) => ({ row, values })),
      });
      // What was typed meanwhile has not been sent.
      changeEdits((now) => new Map([...now].filter(([row, values]) => edits.get(row) !== values)));
      return summary;
    });
  const sendFixed = (input: HTMLInputElement): void => {
    const file = input.files?.[0];
    if (file) send(() => upload<Summary>(address(`${base}/fixed`), file).finally(() => (input.value = '')));
  };

  const canRetry = !run.dryRun && !['cancelled', 'undoing', 'undone'].includes(run.state);
  // Retrying a row in any other way would pass over its edits.
  const blocked = action.busy || edits.size > 0;
  return (
    <Card title={run.dryRun ? 'Rows that would fail' : 'Failed rows'}>
      <div class="groups" role="group" aria-label="Causes">
        {causes.length > 1 && (
          <Group count={run.rows.failed} label="All failed rows" pressed={!group} onClick={() => choose()} />
        )}
        {causes.map((cause) => (
          <Group
            key={cause.row}
            count={cause.count}
            label={cause.cause}
            pressed={sameGroup(cause, group)}
            onClick={() => choose(cause)}
          />
        ))}
      </div>
      {canRetry && group?.field && (
        <Replace
          key={group.cause}
          field={group.field}
          rows={page.data?.rows ?? []}
          disabled={blocked}
          scope={selected.size > 0 ? `the ${counted(selected.size, 'selected row')}` : 'this group'}
          onReplace={(replace) => retry({ ...filter, rows: selected.size > 0 ? [...selected] : undefined, replace })}
        />
      )}
      {page.data ? (
        <Grid
          rows={page.data.rows}
          columns={run.columns}
          readOnly={!canRetry}
          edits={edits}
          selected={selected}
          onEdit={(next) => changeEdits(() => next)}
          onSelect={setSelected}
          onSubmit={() => action.busy || saveEdits()}
        />
      ) : (
        <Loading error={page.error} />
      )}
      <Pager pages={pages} next={page.data?.next ?? null} onChange={setPages} />
      <Problem text={action.error} />
      {(action.busy || (notes && isActive(run))) && (
        <p class="notice" role="status">
          The rows are being tried again. Any that still fail will show here.
        </p>
      )}
      {noted}
      {canRetry && (run.state === 'paused' || run.state === 'stopped') && (
        <p class="quiet">Retrying any row also resumes the run.</p>
      )}
      <div class="buttons">
        {edits.size > 0 && (
          <>
            <button type="button" class="primary" disabled={action.busy} onClick={saveEdits}>
              Save and retry {counted(edits.size, 'row')}
            </button>
            <button type="button" onClick={() => changeEdits(() => new Map())}>
              Discard edits
            </button>
          </>
        )}
        {canRetry && (
          <>
            {selected.size > 0 && (
              <button type="button" disabled={blocked} onClick={() => retry({ rows: [...selected] })}>
                Retry {figure(selected.size)} selected
              </button>
            )}
            {group && causes.length > 1 && (
              <button type="button" disabled={blocked} onClick={() => retry(filter)}>
                Retry this group
              </button>
            )}
            <button type="button" disabled={blocked} onClick={() => retry({})}>
              Retry all
            </button>
          </>
        )}
        <a class="button apart" href={address(`${base}/failed.csv`, filter)} download>
          Download CSV
        </a>
        {canRetry && (
          <label class="button">
            Upload fixed CSV
            <input
              class="hidden"
              type="file"
              disabled={blocked}
              onChange={({ currentTarget }) => sendFixed(currentTarget)}
            />
          </label>
        )}
      </div>
    </Card>
  );
}

function Group({
  count,
  label,
  pressed,
  onClick,
}: {
  count: number;
  label: string;
  pressed: boolean;
  onClick: () => void;
}): VNode {
  return (
    <button type="button" aria-pressed={pressed} onClick={onClick}>
      <b>{figure(count)}</b> <bdi>{label}</bdi>
    </button>
  );
}
