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
  readonly onBegin: () => void;
  /** Tells whether the retry was taken. */
  readonly onReplace: (replacement: RetryBody['replace']) => Promise<boolean>;
}

/** Replaces one value in all the rows of a group, on every page. */
export function Replace({ field, rows, scope, disabled, onBegin, onReplace }: Props): VNode {
  // A value inside JSON is no cell of its own, but the message quotes it.
  const seen = [
    ...new Set(
      rows.map(({ values, message }) =>
        Object.hasOwn(values, field) ? (values[field] ?? '').trim() : (/"([^"]*)"/.exec(message)?.[1] ?? ''),
      ),
    ),
  ];
  const [chosen, setChosen] = useState<string>();
  const [to, setTo] = useState('');
  const [isSending, setSending] = useState(false);
  // Unknown until the rows have come. An empty text would not do, since that is a value too.
  const from = chosen ?? seen[0];
  const isUnknown = from === undefined;
  const list = useId();
  // Once the user has begun, fresh rows must not put another value in the place of the one that was shown.
  const keepFrom = (): void => {
    setChosen(from);
    onBegin();
  };
  const replace = async (value: string): Promise<void> => {
    if (isUnknown) return;
    setSending(true);
    if (await onReplace({ field, from, to: value })) {
      setChosen(undefined);
      setTo('');
    }
    setSending(false);
  };
  return (
    <form
      class="replace"
      onFocusIn={keepFrom}
      onSubmit={(event) => {
        event.preventDefault();
        if (to !== '' && !disabled) void replace(to);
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
          value={from ?? ''}
          placeholder={isUnknown ? undefined : '(empty)'}
          disabled={isUnknown}
          readOnly={isSending}
          onInput={({ currentTarget }) => setChosen(currentTarget.value)}
        />
      </label>
      <datalist id={list}>
        {seen.map((value) => (
          <option key={value} value={value} />
        ))}
      </datalist>
      <label>
        with
        <input
          value={to}
          disabled={isUnknown}
          readOnly={isSending}
          onInput={({ currentTarget }) => {
            keepFrom();
            setTo(currentTarget.value);
          }}
        />
      </label>
      <button type="submit" disabled={disabled || to === '' || from === to}>
        Replace and retry
      </button>
      <Confirmed label="Empty it and retry" disabled={disabled || !from} onConfirm={() => void replace('')}>
        In {scope}, every row whose {field} is “{from}” is retried without it.
      </Confirmed>
    </form>
  );
}
