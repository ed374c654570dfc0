import type { VNode } from 'preact';
import { useId, useState } from 'preact/hooks';
import type { Message } from '../../../messages/message.js';
import type { FailedPage } from '../../replies.js';
import type { RetryBody } from '../../requests.js';

interface Props {
  /** The column that the group of rows has failed in, if there is one. */
  readonly blamed?: string | null;
  readonly rows: FailedPage['rows'];
  /** The rows that it covers, in words. */
  readonly scope: string;
  readonly disabled: boolean;
  readonly onBegin: () => void;
  readonly onReplace: (replacement: NonNullable<RetryBody['replace']>, onTaken: () => void) => void;
}

/** Replaces one value, or part of one, in all the rows of a group, on every page. */
export function Replace({ blamed, rows, scope, disabled, onBegin, onReplace }: Props): VNode {
  const [chosen, setChosen] = useState<{ field?: string; from?: string; isOwn?: boolean }>({});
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
  const field = fields[0];
  const wrong = rows.filter(({ problems }) => problems.some((problem) => problem.field === field));
  // A value inside JSON is no cell of its own, but its problem's arguments have it.
  const seen = (wrong.length > 0 ? wrong : rows).map(({ values, problems }) =>
    Object.hasOwn(values, field ?? '')
      ? (values[field!] ?? '').trim()
      : wrongValue(problems.find((problem) => problem.field === field)),
  );
  // Unknown until the rows have come. An empty text would not do, since that is a value too.
  const from = chosen.from ?? seen[0];
  const isUnknown = from === undefined;
  // Once the user has begun, fresh rows must not put another value in the place of the one that was shown.
  const keep = (change: typeof chosen = {}): void => {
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
      onFocusOut={({ currentTarget, relatedTarget }) =>
        relatedTarget && !currentTarget.contains(relatedTarget as Node) && !chosen.isOwn && setChosen({})
      }
      onSubmit={(event) => {
        event.preventDefault();
        if (isReady) onReplace({ field: field!, from, to, part }, reset);
      }}
    >
      <label>
        In {scope}, in
        <select
          aria-label="Column"
          value={field}
          disabled={isUnknown}
          onChange={({ currentTarget }) => keep({ field: currentTarget.value, from: undefined, isOwn: true })}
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
          onInput={({ currentTarget }) => keep({ from: currentTarget.value, isOwn: true })}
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
            keep({ isOwn: true });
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

function wrongValue(problem: Message | undefined): string {
  const { value, values } = problem?.args ?? {};
  const found = [value, values].flat().find((text) => typeof text === 'string');
  return found ?? '';
}
