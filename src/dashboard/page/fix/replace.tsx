// The form that replaces one value, or part of a value, in all the chosen failed rows, on every page of them.

import type { VNode } from 'preact';
import { useId, useState } from 'preact/hooks';
import type { Message } from '../../../messages/message.js';
import type { FailedRow } from '../../replies.js';
import type { RetryBody } from '../../requests.js';

interface Props {
  /** The column that the group of rows has failed in, if there is one. */
  readonly blamed?: string | null;
  readonly rows: readonly FailedRow[];
  /** The rows that a replacement applies to, in words. */
  readonly scope: string;
  readonly disabled: boolean;
  readonly onBegin: () => void;
  readonly onReplace: (replacement: NonNullable<RetryBody['replace']>, onTaken: () => void) => void;
}

/** The column and the value that the form holds on to. What is not set follows the rows that are shown. */
interface Choice {
  readonly field?: string;
  readonly from?: string;
  /** The user has typed or chosen something, so the choice is kept when the focus leaves the form. */
  readonly isByUser?: boolean;
}

export function Replace({ blamed, rows, scope, disabled, onBegin, onReplace }: Props): VNode {
  const [chosen, setChosen] = useState<Choice>({});
  const [to, setTo] = useState('');
  const [part, setPart] = useState(false);
  const list = useId();
  const fields = [
    ...new Set([
      chosen.field,
      blamed,
      ...rows.flatMap(({ problems }) => problems.map(({ field }) => field)),
      ...rows.flatMap(({ values }) => Object.keys(values)),
    ]),
  ].filter((name) => typeof name === 'string');
  const [field] = fields;
  const seen = field === undefined ? [] : valuesToOffer(rows, field);
  // The value is undefined until the rows have come. An empty text could not mark that, since an empty cell can be
  // replaced.
  const from = chosen.from ?? seen[0];
  const isUnknown = from === undefined;
  // Once the user has begun, fresh rows must not put another value in the place of the one that was shown.
  const keep = (change: Choice = {}): void => {
    setChosen({ ...chosen, field, from, ...change });
    onBegin();
  };
  const isReady = !disabled && !isUnknown && from !== to && !(part && from === '');
  const reset = (): void => {
    setChosen({});
    setTo('');
  };
  return (
    <form
      class="replace"
      onFocusIn={() => keep()}
      onFocusOut={({ currentTarget, relatedTarget }) => {
        const hasLeftForm = relatedTarget && !currentTarget.contains(relatedTarget as Node);
        if (hasLeftForm && !chosen.isByUser) setChosen({});
      }}
      onSubmit={(event) => {
        event.preventDefault();
        if (isReady && field !== undefined) onReplace({ field, from, to, part }, reset);
      }}
    >
      <label>
        In {scope}, in
        <select
          aria-label="Column"
          value={field}
          disabled={isUnknown}
          onChange={({ currentTarget }) => keep({ field: currentTarget.value, from: undefined, isByUser: true })}
        >
          {fields.toSorted().map((name) => (
            <option key={name} value={name}>
              {name}
            </option>
          ))}
        </select>
      </label>
      <label>
        replace
        <input
          list={list}
          value={from ?? ''}
          placeholder={isUnknown ? undefined : '(empty)'}
          disabled={isUnknown}
          onInput={({ currentTarget }) => keep({ from: currentTarget.value, isByUser: true })}
        />
      </label>
      <datalist id={list}>
        {[...new Set(seen)].map((value) => (
          <option key={value} value={value} />
        ))}
      </datalist>
      <label>
        with
        <input
          value={to}
          placeholder="(nothing)"
          disabled={isUnknown}
          onInput={({ currentTarget }) => {
            keep({ isByUser: true });
            setTo(currentTarget.value);
          }}
        />
      </label>
      <label>
        <input type="checkbox" checked={part} onChange={({ currentTarget }) => setPart(currentTarget.checked)} />
        within a cell
      </label>
      <button type="submit" aria-disabled={!isReady}>
        Replace…
      </button>
    </form>
  );
}

/** A field's values in the rows that fail in that field, or in all the rows if none does. */
function valuesToOffer(rows: readonly FailedRow[], field: string): string[] {
  const problemIn = ({ problems }: FailedRow): Message | undefined =>
    problems.find((problem) => problem.field === field);
  const failing = rows.filter(problemIn);
  return (failing.length > 0 ? failing : rows).map((row) => {
    if (Object.hasOwn(row.values, field)) return (row.values[field] ?? '').trim();
    // A value inside JSON has no cell of its own, but the arguments of its problem have it.
    return wrongValue(problemIn(row));
  });
}

function wrongValue(problem: Message | undefined): string {
  const { value, values } = problem?.args ?? {};
  const found = [value, values].flat().find((text) => typeof text === 'string');
  return found ?? '';
}
