// Lets the grid of failed rows be worked like a spreadsheet, with the arrow keys and by pasting blocks of cells. Each
// cell's control has its place in `data-row` and `data-column`.

type Control = HTMLInputElement | HTMLTextAreaElement;

/** A cell's indexes within the page of rows that is shown. The column of the checkboxes is -1. */
export interface Place {
  readonly row: number;
  readonly column: number;
}

export function placeOf(target: EventTarget | null): Place | undefined {
  const { row, column } = (target as HTMLElement | null)?.dataset ?? {};
  return row === undefined ? undefined : { row: Number(row), column: Number(column) };
}

/** Focuses the cell at a place, or else the nearest cell in that row. Returns false if there is no such row. */
export function focusCell(grid: HTMLElement, { row, column }: Place): boolean {
  const distance = (control: Control): number => Math.abs(Number(control.dataset.column) - column);
  const [control] = controlsInRow(grid, row).sort((a, b) => distance(a) - distance(b));
  control?.focus();
  control?.select();
  return control !== undefined;
}

function controlsInRow(grid: HTMLElement, row: number): Control[] {
  return [...grid.querySelectorAll<Control>(`[data-row="${row}"]:enabled`)];
}

/**
 * Moves the focus by an arrow key. Left and right leave a cell only from its ends, or while all its text is selected.
 */
export function moveByArrow(grid: HTMLElement, event: KeyboardEvent): void {
  const place = placeOf(event.target);
  const control = event.target as Control;
  if (!place || event.shiftKey || event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
  const { selectionStart: start, selectionEnd: end, value } = control;
  const isWhole = start === null || (start === 0 && end === value.length);
  const atStart = isWhole || end === 0;
  const atEnd = isWhole || start === value.length;
  const hasLines = control instanceof HTMLTextAreaElement;
  const inRow = controlsInRow(grid, place.row);
  const neighbour = (step: number): Place | undefined => placeOf(inRow[inRow.indexOf(control) + step] ?? null);
  const moves: Record<string, Place | false | undefined> = {
    ArrowUp: (!hasLines || atStart) && { ...place, row: place.row - 1 },
    ArrowDown: (!hasLines || atEnd) && { ...place, row: place.row + 1 },
    ArrowLeft: atStart && neighbour(-1),
    ArrowRight: atEnd && neighbour(1),
  };
  // As in a spreadsheet, F2 puts the caret into the cell.
  if (event.key === 'F2' && start !== null) control.setSelectionRange(value.length, value.length);
  const next = moves[event.key];
  if (next && focusCell(grid, next)) event.preventDefault();
}

/** Splits what a spreadsheet has copied. Tabs divide the cells, and a cell with a tab or a line break is in quotes. */
export function pastedBlock(text: string): string[][] {
  const rows: string[][] = [];
  let row: string[] = [];
  const cells = /(?:"((?:[^"]|"")*)"|([^\t\r\n]*))(\t|\r\n?|\n|$)/gy;
  for (const [, quoted, plain = '', end] of text.replace(/\r?\n$/, '').matchAll(cells)) {
    row.push(quoted === undefined ? plain : unquoted(quoted));
    if (end === '\t') continue;
    rows.push(row);
    row = [];
    if (end === '') break;
  }
  return rows;
}

/** A spreadsheet adds quotes only where a cell needs them. Any other quotes are the cell's own text. */
function unquoted(inner: string): string {
  return /[\t\r\n"]/.test(inner) ? inner.replaceAll('""', '"') : `"${inner}"`;
}
