// The page's first view: the list of runs, which is refreshed every second.

import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ListedRun, RunsPage } from '../replies.js';
import { address } from './api-client.js';
import { figure, moment, pace } from './format.js';
import { Loading, Pager, Problem, Progress, State } from './parts.js';
import { useReply } from './use-reply.js';

export function RunList(): VNode {
  const [pages, setPages] = useState([0]);
  const { data, error } = useReply<RunsPage>(address('runs', { offset: pages.at(-1), limit: 25 }), 1000);
  if (!data) return <Loading error={error} />;
  if (data.runs.length === 0 && pages.length === 1) {
    return (
      <div class="card empty">
        <h1>No runs yet</h1>
        <p class="quiet">Each file that is loaded shows here, with its progress and any rows that need fixing.</p>
        <a class="button primary" href="#/upload">
          Load a file
        </a>
      </div>
    );
  }
  return (
    <>
      <div class="heading">
        <h1>Runs</h1>
        <a class="button primary" href="#/upload">
          Load a file
        </a>
      </div>
      <Problem text={error} />
      <div class="card flush scroll">
        <table>
          <thead>
            <tr>
              <th>File</th>
              <th>State</th>
              <th class="wide">Progress</th>
              <th class="number">Loaded</th>
              <th class="number">Failed</th>
              <th class="wide">Enqueued</th>
            </tr>
          </thead>
          <tbody>
            {data.runs.map((run) => (
              <RunRow key={run.run} run={run} />
            ))}
          </tbody>
        </table>
      </div>
      <Pager pages={pages} next={data.next} onChange={setPages} />
    </>
  );
}

function RunRow({ run }: { run: ListedRun }): VNode {
  const hasLoaded = !run.dryRun && run.state !== 'undone';
  return (
    <tr>
      <td class="file">
        <a href={`#/runs/${run.run}`}>
          <bdi>{run.file}</bdi>
        </a>
        <small>into {run.target}</small>
      </td>
      <td>
        <State run={run} />
      </td>
      <td class="wide bar">
        <Progress run={run} />
        <small>{pace(run) || `${figure(run.rows.read - run.rows.pending)} of ${figure(run.rows.read)} rows`}</small>
      </td>
      <td class="number">{hasLoaded ? figure(run.rows.saved) : '–'}</td>
      <td class={run.rows.failed > 0 && hasLoaded ? 'number alarm' : 'number'}>{figure(run.rows.failed)}</td>
      <td class="wide quiet">{moment(run.createdAt)}</td>
    </tr>
  );
}
