// The small components that the views share, and two questions about a run's state.

import type { ComponentChildren, VNode } from 'preact';
import { useId, useRef } from 'preact/hooks';
import type { RunStatus } from '../replies.js';
import { figure, sentence } from './format.js';

export function isActive({ state }: RunStatus): boolean {
  return state === 'queued' || state === 'running';
}

export function canRetry({ dryRun, state }: RunStatus): boolean {
  return !dryRun && !['cancelled', 'undoing', 'undone'].includes(state);
}

/** Shows an error, or nothing if there is no text. */
export function Problem({ text }: { text?: string }): VNode | null {
  return text ? (
    <p class="notice bad long" role="alert" tabIndex={0}>
      {sentence(text)}
    </p>
  ) : null;
}

/** Stands in for a reply that has not come, or shows why it failed. */
export function Loading({ error }: { error?: string }): VNode {
  return error ? (
    <Problem text={error} />
  ) : (
    <p class="quiet" role="status">
      Loading…
    </p>
  );
}

export function Card({ title, children }: { title: string; children: ComponentChildren }): VNode {
  const id = useId();
  return (
    <section class="card" aria-labelledby={id}>
      <h2 id={id}>{title}</h2>
      {children}
    </section>
  );
}

/** A run's state as a badge. */
export function State({ run: { state, rows, dryRun } }: { run: RunStatus }): VNode {
  if (dryRun) return <span class="badge">{state === 'completed' ? 'Dry run' : `Dry run, ${state}`}</span>;
  const needsFixing = state === 'completed' && rows.failed > 0;
  return (
    <span class={`badge ${needsFixing ? 'stopped' : state}`}>{needsFixing ? 'Has failed rows' : sentence(state)}</span>
  );
}

export function Progress({ run: { rows } }: { run: RunStatus }): VNode {
  const done = rows.read - rows.pending;
  return (
    <div
      class="progress"
      role="progressbar"
      aria-label="Rows done"
      aria-valuemax={rows.read}
      aria-valuenow={done}
      aria-valuetext={`${figure(done)} of ${figure(rows.read)}`}
    >
      {(['saved', 'skipped', 'failed'] as const).map(
        (outcome) =>
          rows[outcome] > 0 && (
            <span key={outcome} class={outcome} style={{ width: `${(rows[outcome] / rows.read) * 100}%` }} />
          ),
      )}
    </div>
  );
}

/**
 * A button for something that cannot be taken back. It opens a dialog, in which `children` explain the consequences.
 */
export function AskFirstButton({
  label,
  disabled,
  onAgree,
  children,
}: {
  label: string;
  disabled: boolean;
  onAgree: () => void;
  children: ComponentChildren;
}): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const close = (): void => dialog.current?.close();
  return (
    <>
      <button type="button" disabled={disabled} onClick={() => dialog.current?.showModal()}>
        {label}…
      </button>
      <dialog ref={dialog} aria-label={label}>
        <h2>{label}?</h2>
        <p>{children}</p>
        <div class="buttons">
          <button type="button" onClick={close}>
            Go back
          </button>
          <button
            type="button"
            class="danger"
            disabled={disabled}
            onClick={() => {
              close();
              onAgree();
            }}
          >
            {label}
          </button>
        </div>
      </dialog>
    </>
  );
}

/** Wraps a table or list that may not fit, so that it can be scrolled with the keyboard too. */
export function Scroll({
  label,
  long,
  children,
}: {
  label: string;
  long?: boolean;
  children: ComponentChildren;
}): VNode {
  return (
    <div class={long ? 'scroll long' : 'scroll'} role="group" aria-label={label} tabIndex={0}>
      {children}
    </div>
  );
}

export function Warnings({ lines, label = 'Warnings' }: { lines: readonly string[]; label?: string }): VNode | null {
  if (lines.length === 0) return null;
  return (
    <ul class="notice warn long" aria-label={label} tabIndex={0}>
      {lines.map((line, index) => (
        <li key={index}>{sentence(line)}</li>
      ))}
    </ul>
  );
}

/**
 * Buttons to turn pages. `pages` holds the start of each page up to the current one, which is what makes going back
 * possible.
 */
export function Pager({
  pages,
  next,
  onChange,
}: {
  pages: readonly number[];
  next: number | null;
  onChange: (pages: number[]) => void;
}): VNode | null {
  if (pages.length === 1 && next === null) return null;
  return (
    <nav class="buttons pager" aria-label="Pages">
      <button type="button" disabled={pages.length === 1} onClick={() => onChange(pages.slice(0, -1))}>
        Previous
      </button>
      <span class="quiet">Page {pages.length}</span>
      <button type="button" disabled={next === null} onClick={() => next !== null && onChange([...pages, next])}>
        Next
      </button>
    </nav>
  );
}
