// Two tables of a run's view: the files of an export, and the records that were written to each table.

import type { VNode } from 'preact';
import type { RunDetails } from '../../replies.js';
import { figure } from '../format.js';
import { Card, Scroll } from '../parts.js';

export function Files({ files }: { files: NonNullable<RunDetails['files']> }): VNode {
  return (
    <Card title="Files">
      <Scroll label="The files">
        <table>
          <thead>
            <tr>
              <th>File</th>
              <th>Into</th>
              <th class="number">From row</th>
              <th class="number">Read</th>
              <th class="number">Failed</th>
            </tr>
          </thead>
          <tbody>
            {files.map(({ name, target, firstRow, read, failed }) => (
              <tr key={name}>
                <td>
                  <bdi>{name}</bdi>
                </td>
                <td>{target}</td>
                <td class="number">{figure(firstRow)}</td>
                <td class="number">{figure(read)}</td>
                <td class="number">{figure(failed)}</td>
              </tr>
            ))}
          </tbody>
        </table>
      </Scroll>
    </Card>
  );
}

export function Records({ run }: { run: RunDetails }): VNode {
  const { records, dryRun } = run;
  const tables = Object.entries(records);
  if (tables.length === 0) return <p class="quiet">{noRecordsText(run)}</p>;
  const hasAbsent = tables.some(([, { absent }]) => absent);
  return (
    <table>
      <thead>
        <tr>
          <th>Table</th>
          <th class="number">{dryRun ? 'To create' : 'Created'}</th>
          <th class="number">{dryRun ? 'To change' : 'Changed'}</th>
          {hasAbsent && <th class="number">{dryRun ? 'To make absent' : 'Absent'}</th>}
        </tr>
      </thead>
      <tbody>
        {tables.map(([table, { created, updated, absent = 0 }]) => (
          <tr key={table}>
            <td>{table}</td>
            <td class="number">{figure(created)}</td>
            <td class="number">{figure(updated)}</td>
            {hasAbsent && <td class="number">{figure(absent)}</td>}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function noRecordsText({ rows, dryRun, state }: RunDetails): string {
  if (rows.saved === 0) return dryRun ? 'No record would change.' : 'Nothing has been written.';
  return `Every record ${state === 'completed' ? '' : 'so far '}${dryRun ? 'is' : 'was'} already right.`;
}
