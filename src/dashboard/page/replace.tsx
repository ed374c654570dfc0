import type { VNode } from 'preact';
import { useId, useState } from 'preact/hooks';
import type { FailedPage, RetryBody } from '../schemas.js';
import { Confirmed } from './parts.js';

interface Props {
  readonly field: string;
  readonly rows: FailedPage['rows'];
  /** The rows that it covers, in words. */
  readonly scope: string;
  readonly disabled: boolean;
  readonly onReplace: (replacement: RetryBody['replace']) => void;
}

/** Replaces one value in all the rows of a group, on every page. */
export function Replace({ field, rows, scope, disabled, onReplace }: Props): VNode {
  // A value inside JSON is no cell of its own, but the message quotes it.
  const seen = [
    ...new Set(
      rows.map(({ values, message }) =>
        Object.hasOwn(values, field) ? (values[field] ?? '').trim() : (/"([^"]*)"/.exec(message)?.[1] ?? ''),
      ),
    ),
  ];
  const [typed, setTyped] = useState<string>();
  const [to, setTo] = useState('');
  const from = typed ?? seen[0] ?? '';
  const list = useId();
  const replace = (): void => {
    onReplace({ field, from, to });
    setTyped(undefined);
    setTo('');
  };
  return (
    <form
      class="replace"
      onSubmit={(event) => {
        event.preventDefault();
        if (to !== '' && !disabled) replace();
      }}
    >
      <label>
        <span>
          In {scope}, replace{' '}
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
        <input value={to} onInput={({ currentTarget }) => setTo(currentTarget.value)} />
      </label>
      <button type="submit" disabled={disabled || to === '' || from === to}>
        Replace and retry
      </button>
      <Confirmed
        label="Empty it and retry"
        disabled={disabled || from === ''}
        onConfirm={() => onReplace({ field, from, to: '' })}
      >
        In {scope}, every row whose {field} is “{from}” is retried without it.
      </Confirmed>
    </form>
  );
}
