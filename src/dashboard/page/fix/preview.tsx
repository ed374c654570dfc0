// The dialog that shows what a retry would change, before the user applies it.

import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { plainText } from '../../../messages/catalogue.js';
import type { RunSummary } from '../../replies.js';
import { counted, figure } from '../format.js';
import { Scroll, Warnings } from '../parts.js';

/** A retry that has been tried as a dry run, and waits for the user to agree. */
export interface Proposal {
  readonly title: string;
  readonly summary: RunSummary;
  readonly apply: () => void;
}

const SHOWN = 200;

export function Preview({ title, summary, apply, onClose }: Proposal & { onClose: () => void }): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const { cells, cellCount, rows } = summary.retry!;
  const total = rows.saved + rows.skipped + rows.failed;
  const outcome = [
    `${figure(rows.saved)} would load`,
    rows.skipped > 0 && `${figure(rows.skipped)} would be skipped`,
    rows.failed > 0 && `${figure(rows.failed)} would still fail`,
  ];
  return (
    <dialog ref={dialog} class="preview" aria-label={title} onClose={onClose}>
      <h2>
        <bdi>{title}</bdi>
      </h2>
      <p>
        {cellCount === 0 ? 'No cell' : counted(cellCount, 'cell')} would change.
        {total > 0 && ` Of ${counted(total, 'row')}, ${outcome.filter(Boolean).join(' and ')}.`}
        {cellCount > SHOWN && ` These are the first ${SHOWN}.`}
      </p>
      <div class="buttons">
        <button type="button" onClick={() => dialog.current?.close()}>
          Go back
        </button>
        <button
          type="button"
          class="primary"
          disabled={total === 0}
          onClick={() => {
            dialog.current?.close();
            apply();
          }}
        >
          Apply and retry
        </button>
      </div>
      <Warnings lines={summary.notices.map(plainText)} />
      {cellCount > 0 && (
        <Scroll label="The cells that would change" long>
          <table class="values">
            <thead>
              <tr>
                <th class="number">Row</th>
                <th>Column</th>
                <th>Now</th>
                <th>Would be</th>
              </tr>
            </thead>
            <tbody>
              {cells.slice(0, SHOWN).map((cell, index) => (
                <tr key={index}>
                  <th scope="row" class="number">
                    {cell.row}
                  </th>
                  {[cell.field, cell.old, cell.new].map((text, place) => (
                    <td key={place}>
                      {text === '' ? <span class="quiet">(empty)</span> : <bdi>{text.slice(0, 300)}</bdi>}
                    </td>
                  ))}
                </tr>
              ))}
            </tbody>
          </table>
        </Scroll>
      )}
    </dialog>
  );
}
