// The Check step, which is shown on the page of a dry run: what loading the file would do, and the button that loads
// it.

import type { VNode } from 'preact';
import { asksToAllowAbsent } from '../../../messages/catalogue.js';
import type { RunDetails, RunSummary } from '../../replies.js';
import { post } from '../api-client.js';
import { counted, moment } from '../format.js';
import { isActive, Problem } from '../parts.js';
import { useAction } from '../use-action.js';
import { answerText } from './settings.js';

export function Check({ run }: { run: RunDetails }): VNode {
  const action = useAction();
  const { rows, confirmBy, confirmedAs, upload, answers } = run;
  const load = (): void =>
    action.start(async () => {
      const realRun = await post<RunSummary>(`runs/${run.run}/confirm`);
      location.hash = `#/runs/${realRun.run}`;
    });
  const checkAbsent = (): void =>
    action.start(async () => {
      const newDryRun = await post<RunSummary>(`uploads/${upload}/check`, { answers, allowAbsent: true });
      location.hash = `#/runs/${newDryRun.run}`;
    });
  const absent = Object.values(run.records).reduce((sum, counts) => sum + (counts.absent ?? 0), 0);
  const given = [
    ...Object.entries(answers.columns).map(([name, heading]) =>
      heading ? `${name} from “${heading}”` : `${name} left out`,
    ),
    ...Object.entries(answers.input).map(([key, value]) => answerText(key, value)),
  ];
  if (confirmedAs) {
    return (
      <p class="notice">
        This was a check, which changed nothing. The file has since been <a href={`#/runs/${confirmedAs}`}>loaded</a>.
      </p>
    );
  }
  if (!confirmBy && upload) {
    return (
      <p class="notice">
        This check was cut short, and changed nothing. To load the file,{' '}
        <a href={`#/uploads/${upload}`}>check it again</a>.
      </p>
    );
  }
  if (!confirmBy) {
    return (
      <p class="notice">
        This was a check, which changed nothing. Its file is no longer kept: to load it,{' '}
        <a href="#/upload">upload it again</a>.
      </p>
    );
  }
  return (
    <div class="card">
      <p role="status">
        {isActive(run) ? 'Checking the file. Nothing is changed.' : 'Nothing has been changed yet.'}
        {run.state === 'stopped' &&
          ' The check stopped early, so it does not show all that would change. Loading may stop at the same point, with the rows before it saved.'}
        {absent > 0 && <b> {counted(absent, 'stored record')} that the file lacks would be changed or deleted.</b>}
        {!isActive(run) && rows.failed > 0 && ` ${failureAdvice(rows)}`}
      </p>
      {given.length > 0 && (
        <p class="quiet long">
          Read with: <bdi>{given.join(' · ')}</bdi>
        </p>
      )}
      <Problem text={action.error} />
      <div class="buttons">
        <button
          type="button"
          class={rows.saved > 0 ? 'primary' : undefined}
          disabled={isActive(run) || action.busy}
          onClick={load}
        >
          Load the file
        </button>
        {upload && asksToAllowAbsent(run) && (
          <button type="button" disabled={action.busy} onClick={checkAbsent}>
            Check with the absent records
          </button>
        )}
        {upload && (
          <a class="button" href={`#/uploads/${upload}`}>
            Change the matching
          </a>
        )}
        <span class="quiet">Unless it is loaded, the file is removed on {moment(confirmBy)}.</span>
      </div>
    </div>
  );
}

function failureAdvice({ saved, failed }: RunDetails['rows']): string {
  const failing = `${counted(failed, 'row')} would fail`;
  if (saved > 0) return `${failing}. You can fix or dismiss such rows once the others are loaded.`;
  return `${failing}, and none would load. Look at the causes below before you go on.`;
}
