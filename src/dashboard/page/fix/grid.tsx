import { Fragment, type VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { plainText } from '../../../messages/catalogue.js';
import type { FailedPage } from '../../replies.js';
import { counted } from '../format.js';
import { own } from '../entry-of.js';
import type { Edits } from './edits.js';
import { focusCell, moveByArrow, pastedBlock, type Place, placeOf } from './grid-keys.js';

type Row = FailedPage['rows'][number];

interface Props {
  readonly rows: readonly Row[];
  /** Those that every row has. */
  readonly columns: readonly string[];
  /** The rows whose edits can no longer be changed. */
  readonly sending: ReadonlySet<number>;
  readonly readOnly: boolean;
  readonly edits: Edits;
  readonly selected: ReadonlySet<number>;
  readonly onEdit: (edits: Edits) => void;
  readonly onSelect: (rows: ReadonlySet<number>) => void;
  readonly onSubmit: () => void;
  readonly onRefuse: (problem: string) => void;
  /**
   * Where the focus last was, while it is the grid's. It outlasts the grid, which goes while its last rows are retried.
   */
  readonly focus: { current: Place | undefined };
}

const AS_SHOWN = '. Check every cell: once you edit the row, it is taken as it stands here.';

/** A field is a column, or a path into the JSON that a column holds. */
function columnOf(field: string | null | undefined, names: readonly string[]): string | undefined {
  return (
    names.find((name) => name === field) ??
    names.find((name) => field?.startsWith(`${name}.`) || field?.startsWith(`${name}[`))
  );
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
  // The columns to blame go first, so that they are in sight.
  const blamedIn = ({ problems }: Row): string[] => problems.flatMap(({ field }) => columnOf(field, all) ?? []);
  const order = useRef<readonly string[]>([]);
  const blamed = new Set(rows.flatMap(blamedIn));
  // They stay in their places as rows leave, so that the focus and a pasted block do too.
  if (all.some((name) => !order.current.includes(name)))
    order.current = [...all.filter((name) => blamed.has(name)), ...all.filter((name) => !blamed.has(name))];
  const names = order.current.filter((name) => all.includes(name));
  const widths = names.map((name) =>
    Math.min(32, Math.max(4, name.length, ...rows.map(({ values }) => own(values, name)?.length ?? 0))),
  );

  const hasFiles = rows.some(({ file }) => file !== undefined);

  const select = (some: readonly Row[], on: boolean): void => {
    const numbers = some.map(({ row }) => row);
    onSelect(on ? new Set([...selected, ...numbers]) : without(selected, numbers));
  };
  const edit = (...changes: readonly (readonly [Row, string, string])[]): void => {
    const next = new Map(edits);
    for (const [{ row, values }, name, text] of changes.filter(([one]) => !sending.has(one.row))) {
      const changed = Object.entries({ ...next.get(row), [name]: text }).filter(
        ([column, value]) => value !== (own(values, column) ?? ''),
      );
      if (changed.length === 0) next.delete(row);
      else next.set(row, Object.fromEntries(changed));
    }
    onEdit(next);
  };
  const paste = (event: ClipboardEvent): void => {
    const [start, text] = [placeOf(event.target), event.clipboardData?.getData('text/plain') ?? ''];
    const isBlock = text.includes('\t') || (/[\r\n]/.test(text) && event.target instanceof HTMLInputElement);
    if (!start || start.column < 0 || readOnly || !isBlock) return;
    event.preventDefault();
    const block = pastedBlock(text);
    const changes = block.flatMap((cells, down) =>
      cells.map((value, across) => [rows[start.row + down]!, names[start.column + across]!, value] as const),
    );
    const fits = changes.every(
      ([row, name]) =>
        row && name !== undefined && !sending.has(row.row) && (!hasFiles || Object.hasOwn(row.values, name)),
    );
    if (fits) edit(...changes);
    else
      onRefuse(
        `Nothing was pasted: ${counted(block.length, 'row')} of ${counted(block[0]!.length, 'cell')} do not fit from here on this page.`,
      );
  };

  const grid = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    const isLost = document.activeElement === document.body || document.activeElement!.matches('.feedback');
    if (focus.current && isLost)
      focusCell(grid.current!, { ...focus.current, row: Math.min(focus.current.row, rows.length - 1) });
  });

  const cell = (row: Row, index: number, name: string, place: number): VNode => {
    if (hasFiles && !Object.hasOwn(row.values, name)) return <td key={name} />;
    const [stored, edited] = [own(row.values, name) ?? '', own(edits.get(row.row), name)];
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
        if (key === 'Escape') edit([row, name, stored]);
        else if (key === 'Enter' && currentTarget instanceof HTMLInputElement) onSubmit();
      },
      onInput: ({ currentTarget }: { currentTarget: { value: string } }) =>
        // A browser gives every line break as LF.
        edit([row, name, stored.includes('\r\n') ? currentTarget.value.replaceAll('\n', '\r\n') : currentTarget.value]),
    };
    // An input would drop line breaks.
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
      onKeyDown={(event) => moveByArrow(grid.current!, event)}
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
                    {row.code === 'malformed' && !readOnly && AS_SHOWN}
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
