// The card in which the user previews an undo, or undoes the run.

import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { plainText } from '../../../messages/catalogue.js';
import type { RunDetails, UndoSummary } from '../../replies.js';
import { post } from '../api-client.js';
import { figure, keyText } from '../format.js';
import { AskFirstButton, Card, Problem, Warnings } from '../parts.js';
import { useAction } from '../use-action.js';

export function Undo({ run, onChange }: { run: RunDetails; onChange: () => void }): VNode | null {
  const [result, setResult] = useState<UndoSummary>();
  const action = useAction(onChange);
  const undo = (dryRun: boolean) => (): void =>
    action.start(async () => {
      setResult(undefined);
      setResult(await post<UndoSummary>(`runs/${run.run}/undo`, { dryRun }));
    });
  if (run.state === 'undone') {
    return result ? (
      <Card title="Undo">
        <Result {...result} />
      </Card>
    ) : null;
  }
  return (
    <Card title="Undo">
      <p class="quiet">
        Deletes the records that this run created, and restores those that it changed or deleted. Records that have
        since been changed, or that others refer to, are left.
      </p>
      <div class="buttons">
        <button type="button" disabled={action.busy} onClick={undo(true)}>
          Show what it would do
        </button>
        <AskFirstButton label="Undo the run" disabled={action.busy} onAgree={undo(false)}>
          Afterwards the run can be neither resumed nor retried. The file can be loaded again.
        </AskFirstButton>
        {action.busy && (
          <span class="quiet" role="status">
            Working…
          </span>
        )}
      </div>
      <Problem text={action.error} />
      {result && <Result {...result} />}
    </Card>
  );
}

function Result({ dryRun, records, left, notices }: UndoSummary): VNode {
  const tables = Object.entries(records);
  const notes = [
    ...notices.map(plainText),
    ...left.map(({ table, key, reason }) => `${table} ${keyText(key)} is left: ${reason}.`),
  ];
  return (
    <>
      <p class={dryRun ? 'notice' : 'notice good'} role="status">
        {outcomeText(tables.length > 0, dryRun)}
      </p>
      {tables.length > 0 && (
        <table>
          <thead>
            <tr>
              <th>Table</th>
              {['Deleted', 'Restored', 'Left'].map((name) => (
                <th key={name} class="number">
                  {name}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {tables.map(([table, counts]) => (
              <tr key={table}>
                <td>{table}</td>
                {Object.entries(counts).map(([name, count]) => (
                  <td key={name} class="number">
                    {figure(count)}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      )}
      <Warnings lines={notes} label="What undo has to say" />
    </>
  );
}

function outcomeText(hasRecords: boolean, dryRun: boolean): string {
  if (!hasRecords) return 'There is nothing left to take back.';
  return dryRun ? 'Undoing would do this. Nothing has been changed.' : 'The run is undone.';
}
