import type { VNode } from 'preact';
import { useId, useState } from 'preact/hooks';
import type { FailedPage, RetryBody } from '../schemas.js';

interface Props {
  readonly field: string;
  readonly rows: FailedPage['rows'];
  readonly disabled: boolean;
  readonly onReplace: (replacement: RetryBody['replace']) => void;
}

/** Replaces one value in all the rows of a group, on every page. */
export function Replace({ field, rows, disabled, onReplace }: Props): VNode {
  const seen = [
    ...new Set(rows.flatMap(({ values }) => (Object.hasOwn(values, field) ? (values[field] ?? '').trim() : []))),
  ];
  const [typed, setTyped] = useState<string>();
  const [to, setTo] = useState('');
  const from = typed ?? seen[0] ?? '';
  const list = useId();
  return (
    <form
      class="replace"
      onSubmit={(event) => {
        event.preventDefault();
        onReplace({ field, from, to });
      }}
    >
      <label>
        <span>
          In this group, replace{' '}
          <b>
            <bdi>{field}</bdi>
          </b>
        </span>
        <input
          list={list}
          value={from}
          placeholder="(empty)"
          onInput={({ currentTarget }) => setTyped(currentTarget.value)}
        />
      </label>
      <datalist id={list}>
        {seen.map((value) => (
          <option key={value} value={value} />
        ))}
      </datalist>
      <label>
        with
        <input value={to} placeholder="(empty)" onInput={({ currentTarget }) => setTo(currentTarget.value)} />
      </label>
      <button type="submit" disabled={disabled || from === to}>
        Replace and retry
      </button>
    </form>
  );
}
