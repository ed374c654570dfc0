// The table in the Match step, in which the user picks one of the file's headings for each column of the migration.

import type { VNode } from 'preact';
import type { ColumnMatch, FileMatch } from '../../replies.js';

interface Props {
  readonly file: FileMatch;
  readonly headingOf: (column: ColumnMatch) => string | null;
  readonly onChange: (key: string, heading: string) => void;
}

/** The value of the option for no choice. It cannot clash with a heading, since headings are trimmed. */
const UNCHOSEN = ' ';
const MOST_UNUSED_SHOWN = 30;

export function Columns({ file: { columns, headings }, headingOf, onChange }: Props): VNode {
  const chosen = columns.map(headingOf);
  // A heading also counts as used if a chosen path leads into it.
  const unused = headings.filter(
    ({ name }) =>
      !chosen.some((heading) => heading === name || heading?.startsWith(`${name}.`) || heading?.startsWith(`${name}[`)),
  );
  return (
    <div class="pairs">
      <table aria-label="Columns">
        <thead>
          <tr>
            <th>Column wanted</th>
            <th>Heading in the file</th>
            <th>Sample values</th>
          </tr>
        </thead>
        <tbody>
          {columns.map(({ name, key, optional, by }, index) => (
            <tr key={key}>
              <th scope="row">
                <bdi>{name}</bdi> {optional && <span class="badge">optional</span>}{' '}
                {by === 'likeness' && <span class="badge paused">proposed</span>}
              </th>
              <td>
                <select
                  aria-label={`Heading for ${name}`}
                  aria-invalid={chosen[index] === null}
                  value={chosen[index] ?? UNCHOSEN}
                  onChange={({ currentTarget }) => onChange(key, currentTarget.value)}
                >
                  {chosen[index] === null && (
                    <option value={UNCHOSEN} disabled>
                      Choose one…
                    </option>
                  )}
                  {headings.map((heading) => (
                    <option key={heading.name} value={heading.name}>
                      {heading.name}
                    </option>
                  ))}
                  <option value="">(leave it out)</option>
                </select>
              </td>
              <td class="samples">
                {headings
                  .find((heading) => heading.name === chosen[index])
                  ?.samples.map((text) => (
                    <bdi key={text}>{text}</bdi>
                  ))}
              </td>
            </tr>
          ))}
        </tbody>
      </table>
      {unused.length > 0 && (
        <small>
          Not matched:{' '}
          <bdi>
            {unused
              .slice(0, MOST_UNUSED_SHOWN)
              .map(({ name }) => name)
              .join(', ')}
          </bdi>
          {unused.length > MOST_UNUSED_SHOWN && '…'}
        </small>
      )}
    </div>
  );
}
