import type { VNode } from 'preact';
import type { Matching } from '../../replies.js';

type File = Matching['files'][number];

interface Props {
  readonly file: File;
  readonly headingOf: (column: File['columns'][number]) => string | null;
  readonly onChange: (key: string, heading: string) => void;
}

/** No heading is only a space, since headings are trimmed. */
const UNCHOSEN = ' ';

export function Columns({ file: { columns, headings }, headingOf, onChange }: Props): VNode {
  const chosen = columns.map(headingOf);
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
          {columns.map(({ name, key, optional, by }, at) => (
            <tr key={key}>
              <th scope="row">
                <bdi>{name}</bdi> {optional && <span class="badge">optional</span>}{' '}
                {by === 'likeness' && <span class="badge paused">proposed</span>}
              </th>
              <td>
                <select
                  aria-label={`Heading for ${name}`}
                  aria-invalid={chosen[at] === null}
                  value={chosen[at] ?? UNCHOSEN}
                  onChange={({ currentTarget }) => onChange(key, currentTarget.value)}
                >
                  {chosen[at] === null && (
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
                  .find((heading) => heading.name === chosen[at])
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
              .slice(0, 30)
              .map(({ name }) => name)
              .join(', ')}
          </bdi>
          {unused.length > 30 && '…'}
        </small>
      )}
    </div>
  );
}
