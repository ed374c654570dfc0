// One question in the Match step about how to read the file, with samples of what each choice would give.

import type { VNode } from 'preact';
import { useId } from 'preact/hooks';
import type { Question as OpenSetting } from '../../replies.js';
import { choiceText, QUESTIONS } from './settings.js';

type Props = Omit<OpenSetting, 'key'> & {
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
              {samples.map((text, index) => (
                <bdi key={index}>{text}</bdi>
              ))}
            </small>
            {warning && <small class="alarm">{warning}</small>}
          </span>
        </label>
      ))}
    </fieldset>
  );
}
