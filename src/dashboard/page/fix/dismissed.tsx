// The card that lists a run's dismissed rows, and lets the user bring them back as failed rows.

import type { VNode } from 'preact';
import type { FailedPage, RunDetails } from '../../replies.js';
import { address, post } from '../api-client.js';
import { counted } from '../format.js';
import { canRetry, Card, Problem, Scroll } from '../parts.js';
import { useAction } from '../use-action.js';
import { useReply } from '../use-reply.js';

const SHOWN = 50;

export function Dismissed({ run, onChange }: { run: RunDetails; onChange: () => void }): VNode {
  const base = `runs/${run.run}`;
  const { data } = useReply<FailedPage>(
    address(`${base}/failed`, { dismissed: true, limit: SHOWN }),
    undefined,
    run.dismissed,
  );
  const action = useAction(onChange);
  const restore = (rows?: number[]) => (): void => action.start(() => post(`${base}/dismiss`, { restore: true, rows }));
  return (
    <Card title="Dismissed rows">
      <p class="quiet">
        {counted(run.dismissed, 'row')}, counted as skipped.{run.dismissed > SHOWN && ` These are the first ${SHOWN}.`}
      </p>
      <Scroll label="The dismissed rows" long>
        <table class="values">
          <tbody>
            {data?.rows.map(({ row, values }) => (
              <tr key={row}>
                <th scope="row">Row {row}</th>
                <td>
                  <bdi>{Object.values(values).filter(Boolean).join(' | ').slice(0, 200)}</bdi>
                </td>
                <td class="number">
                  {canRetry(run) && (
                    <button type="button" aria-label={`Bring back row ${row}`} onClick={restore([row])}>
                      Bring back
                    </button>
                  )}
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      </Scroll>
      <Problem text={action.error} />
      <div class="buttons">
        {canRetry(run) && (
          <button type="button" disabled={action.busy} onClick={restore()}>
            Bring all back
          </button>
        )}
        <a class="button" href={address(`${base}/failed.xlsx`, { dismissed: true })} download>
          Download them
        </a>
      </div>
    </Card>
  );
}
