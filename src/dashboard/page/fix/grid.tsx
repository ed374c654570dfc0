// One page of failed rows as a grid of editable cells, with each row's problems below it. The grid keeps no edits of
// its own: `failures.tsx` holds them, and sends them.

import { Fragment, type VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { plainText } from '../../../messages/catalogue.js';
import type { FailedRow } from '../../replies.js';
import { entryOf } from '../entry-of.js';
import { counted } from '../format.js';
import type { Edits } from './edits.js';
import { focusCell, moveByArrow, pastedBlock, type Place, placeOf } from './grid-keys.js';

interface Props {
  readonly rows: readonly FailedRow[];
  /** The columns that every row has. A row may have further columns of its own. */
  readonly columns: readonly string[];
  /** The rows whose edits are being sent, and so can no longer be changed. */
  readonly sending: ReadonlySet<number>;
  readonly readOnly: boolean;
  readonly edits: Edits;
  readonly selected: ReadonlySet<number>;
  readonly onEdit: (edits: Edits) => void;
  readonly onSelect: (rows: ReadonlySet<number>) => void;
  readonly onSubmit: () => void;
  readonly onRefuse: (problem: string) => void;
  /**
   * Where in the grid the focus last was. The parent keeps this, because the grid is removed while its last rows are
   * retried.
   */
  readonly focus: { current: Place | undefined };
}

/** New text for one cell. */
interface CellEdit {
  readonly row: FailedRow;
  readonly name: string;
  readonly text: string;
}

const MALFORMED_ADVICE = '. Check every cell: once you edit the row, it is taken as it stands here.';

/** The column that a problem's field is in. A field is a column, or a path into the JSON that a column holds. */
function columnOf(field: string | null | undefined, names: readonly string[]): string | undefined {
  return (
    names.find((name) => name === field) ??
    names.find((name) => field?.startsWith(`${name}.`) || field?.startsWith(`${name}[`))
  );
}

/**
 * Orders the columns so that those to blame come first, and are in sight. The order then stays as rows leave, so that
 * the focus and a pasted block do not land in another column. Only a new column changes it.
 */
function useColumnOrder(all: readonly string[], blamed: ReadonlySet<string>): string[] {
  const order = useRef<readonly string[]>([]);
  if (all.some((name) => !order.current.includes(name))) {
    order.current = [...all.filter((name) => blamed.has(name)), ...all.filter((name) => !blamed.has(name))];
  }
  return order.current.filter((name) => all.includes(name));
}

/** A cell that is back at its stored value is no longer an edit, and a row with no edits is dropped. */
function withEdits(edits: Edits, changes: readonly CellEdit[]): Edits {
  const next = new Map(edits);
  for (const {
    row: { row, values },
    name,
    text,
  } of changes) {
    const changed = Object.entries({ ...next.get(row), [name]: text }).filter(
      ([column, value]) => value !== (entryOf(values, column) ?? ''),
    );
    if (changed.length === 0) next.delete(row);
    else next.set(row, Object.fromEntries(changed));
  }
  return next;
}

export const without = (rows: ReadonlySet<number>, gone: readonly number[]): Set<number> =>
  new Set([...rows].filter((row) => !gone.includes(row)));

export function Grid({
  rows,
  columns,
  sending,
  readOnly,
  edits,
  selected,
  onEdit,
  onSelect,
  onSubmit,
  onRefuse,
  focus,
}: Props): VNode {
  const all = [...new Set([...columns, ...rows.flatMap(({ values }) => Object.keys(values))])];
  const blamedIn = ({ problems }: FailedRow): string[] => problems.flatMap(({ field }) => columnOf(field, all) ?? []);
  const names = useColumnOrder(all, new Set(rows.flatMap(blamedIn)));
  const widths = names.map((name) =>
    Math.min(32, Math.max(4, name.length, ...rows.map(({ values }) => entryOf(values, name)?.length ?? 0))),
  );

  const hasFiles = rows.some(({ file }) => file !== undefined);

  const select = (toggled: readonly FailedRow[], isSelected: boolean): void => {
    const numbers = toggled.map(({ row }) => row);
    onSelect(isSelected ? new Set([...selected, ...numbers]) : without(selected, numbers));
  };
  const edit = (change: CellEdit): void => onEdit(withEdits(edits, sending.has(change.row.row) ? [] : [change]));
  // In an export, the rows of one file lack the columns of the others.
  const hasCell = (row: FailedRow, name: string): boolean => !hasFiles || Object.hasOwn(row.values, name);

  /** The edits that a block makes when it is pasted at a place. Undefined unless all its cells fit there. */
  const editsOfBlock = (block: readonly string[][], start: Place): CellEdit[] | undefined => {
    const changes: CellEdit[] = [];
    for (const [down, texts] of block.entries()) {
      for (const [across, text] of texts.entries()) {
        const row = rows[start.row + down];
        const name = names[start.column + across];
        if (!row || name === undefined || sending.has(row.row) || !hasCell(row, name)) return undefined;
        changes.push({ row, name, text });
      }
    }
    return changes;
  };
  const paste = (event: ClipboardEvent): void => {
    const start = placeOf(event.target);
    const text = event.clipboardData?.getData('text/plain') ?? '';
    const isBlock = text.includes('\t') || (/[\r\n]/.test(text) && event.target instanceof HTMLInputElement);
    if (!start || start.column < 0 || readOnly || !isBlock) return;
    event.preventDefault();
    const block = pastedBlock(text);
    const changes = editsOfBlock(block, start);
    if (changes) return onEdit(withEdits(edits, changes));
    const [firstRow = []] = block;
    onRefuse(
      `Nothing was pasted: ${counted(block.length, 'row')} of ${counted(firstRow.length, 'cell')} do not fit from here on this page.`,
    );
  };

  const grid = useRef<HTMLDivElement>(null);
  // If the focused cell has gone with its row, the focus returns to the same place, or to the last row.
  useLayoutEffect(() => {
    const isLost = document.activeElement === document.body || document.activeElement?.matches('.feedback');
    if (!grid.current || !focus.current || !isLost) return;
    focusCell(grid.current, { ...focus.current, row: Math.min(focus.current.row, rows.length - 1) });
  });

  const cell = (row: FailedRow, index: number, name: string, place: number): VNode => {
    if (!hasCell(row, name)) return <td key={name} />;
    const stored = entryOf(row.values, name) ?? '';
    const edited = entryOf(edits.get(row.row), name);
    const isBlamed = blamedIn(row).includes(name);
    const shared = {
      value: edited ?? stored,
      readOnly: readOnly || sending.has(row.row),
      spellcheck: false,
      'data-row': index,
      'data-column': place,
      class: edited === undefined ? undefined : 'edited',
      'aria-label': `${name}, row ${row.row}`,
      'aria-invalid': isBlamed && edited === undefined,
      'aria-describedby': isBlamed ? `why-${row.row}` : undefined,
      onKeyDown: ({ key, currentTarget, isComposing }: KeyboardEvent) => {
        if (isComposing) return;
        if (key === 'Escape') edit({ row, name, text: stored });
        else if (key === 'Enter' && currentTarget instanceof HTMLInputElement) onSubmit();
      },
      onInput: ({ currentTarget: { value } }: { currentTarget: { value: string } }) => {
        // A browser gives every line break as LF, so a cell that had CRLF gets it back.
        edit({ row, name, text: stored.includes('\r\n') ? value.replaceAll('\n', '\r\n') : value });
      },
    };
    // A cell with line breaks needs a textarea, because an input would drop them.
    return (
      <td key={name}>
        {/[\r\n]/.test(stored + (edited ?? '')) ? (
          <textarea {...shared} cols={widths[place]} />
        ) : (
          <input {...shared} size={widths[place]} />
        )}
      </td>
    );
  };

  return (
    <div
      ref={grid}
      class="scroll grid"
      onKeyDown={(event) => moveByArrow(event.currentTarget, event)}
      onPaste={paste}
      onFocusIn={({ target }) => (focus.current = placeOf(target))}
    >
      <table aria-label="Failed rows">
        <thead>
          <tr>
            <th>
              <input
                type="checkbox"
                aria-label="Select all rows of this page"
                disabled={readOnly}
                checked={rows.length > 0 && rows.every(({ row }) => selected.has(row))}
                onChange={({ currentTarget }) => select(rows, currentTarget.checked)}
              />
            </th>
            <th class="number">Row</th>
            {hasFiles && <th>File</th>}
            {names.map((name) => (
              <th key={name}>
                <bdi>{name}</bdi>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, index) => (
            <Fragment key={row.row}>
              <tr aria-busy={sending.has(row.row)}>
                <td>
                  <input
                    type="checkbox"
                    aria-label={`Select row ${row.row}`}
                    data-row={index}
                    data-column={-1}
                    disabled={readOnly}
                    checked={selected.has(row.row)}
                    onChange={({ currentTarget }) => select([row], currentTarget.checked)}
                  />
                </td>
                <th scope="row" class="number">
                  {row.row}
                </th>
                {hasFiles && (
                  <td>
                    <bdi>{row.file}</bdi>
                  </td>
                )}
                {names.map((name, place) => cell(row, index, name, place))}
              </tr>
              <tr class="why">
                <td colSpan={2} />
                <td colSpan={names.length + Number(hasFiles)}>
                  <bdi id={`why-${row.row}`}>
                    Line {row.line}: {row.problems.map(plainText).join(' · ')}
                    {row.code === 'malformed' && !readOnly && MALFORMED_ADVICE}
                  </bdi>
                </td>
              </tr>
            </Fragment>
          ))}
        </tbody>
      </table>
    </div>
  );
}
