import type { VNode } from 'preact';
import { useId } from 'preact/hooks';
import type { Matching } from '../../replies.js';
import { choiceText, QUESTIONS } from './settings.js';

type Props = Omit<Matching['files'][number]['questions'][number], 'key'> & {
  readonly onChange: (value: string) => void;
};

export function Question({ setting, columns, choices, answer, onChange }: Props): VNode {
  const name = useId();
  return (
    <fieldset class={answer === null ? 'open' : undefined}>
      <legend>
        {QUESTIONS[setting]} {columns.length > 0 && <bdi class="quiet">({columns.join(', ')})</bdi>}
      </legend>
      {choices.map(({ value, samples, warning }) => (
        <label key={value}>
          <input type="radio" name={name} checked={value === answer} onChange={() => onChange(value)} />
          <span>
            <bdi>{choiceText(setting, value)}</bdi>
            <small class="samples">
              {samples.map((text, at) => (
                <bdi key={at}>{text}</bdi>
              ))}
            </small>
            {warning && <small class="alarm">{warning}</small>}
          </span>
        </label>
      ))}
    </fieldset>
  );
}
