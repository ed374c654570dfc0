// The routes that show runs and workers, and that pause, resume, cancel, confirm or undo a run.

import type { RunStatus } from '../../index.js';
import type { Pace } from '../replies.js';
import * as requests from '../requests.js';
import { jsonRoute, type Route, type Services } from './route.js';

function paceOf({ run, rows }: RunStatus, rates: ReadonlyMap<string, number>): Pace {
  const rate = rates.get(run) ?? null;
  return { rate, secondsLeft: rate ? rows.pending / rate : null };
}

export function runRoutes({ rowgraft, monitor, closing }: Services): Route[] {
  const controls = {
    pause: 'Pause after the batch in hand',
    cancel: 'End a run for good',
  };
  return [
    jsonRoute({
      method: 'GET',
      path: '/runs',
      summary: 'The runs, newest first',
      query: requests.runsQuery,
      reply: 'RunsPage',
      async answer({ query: { limit, offset } }) {
        // One run more than the page holds is read, to learn whether there is a next page.
        const [runs, rates] = await Promise.all([rowgraft.runs({ limit: limit + 1, offset }), monitor.rates()]);
        return {
          runs: runs.slice(0, limit).map((run) => ({ ...run, ...paceOf(run, rates) })),
          next: runs.length > limit ? offset + limit : null,
        };
      },
    }),
    jsonRoute({
      method: 'GET',
      path: '/runs/:run',
      summary: 'One run, with its throughput and its tables',
      reply: 'RunDetails',
      async answer({ run }) {
        const summary = await rowgraft.status(run);
        return { ...summary, ...paceOf(summary, await monitor.rates()), ...(await monitor.details(run)) };
      },
    }),
    ...(['pause', 'cancel'] as const).map((verb) =>
      jsonRoute({
        method: 'POST',
        path: `/runs/:run/${verb}`,
        summary: controls[verb],
        reply: 'RunSummary',
        answer: ({ run }) => rowgraft[verb](run),
      }),
    ),
    jsonRoute({
      method: 'POST',
      path: '/runs/:run/resume',
      summary: 'Queue a paused or stopped run again',
      body: requests.resumeBody,
      reply: 'RunSummary',
      answer: ({ run, body }) => rowgraft.resume(run, { ...body, detach: true }),
    }),
    jsonRoute({
      method: 'POST',
      path: '/runs/:run/confirm',
      summary: 'Queue what a dry run has stored as a real run, and give that. A second call gives the same run',
      body: requests.resumeBody,
      reply: 'RunSummary',
      answer: ({ run, body }) => rowgraft.confirm(run, { ...body, detach: true }),
    }),
    jsonRoute({
      method: 'POST',
      path: '/runs/:run/undo',
      summary: 'Take a run back, and answer once that is done',
      body: requests.undoBody,
      reply: 'UndoSummary',
      answer: ({ run, body }) => rowgraft.undo(run, { ...body, signal: closing }),
    }),
    jsonRoute({
      method: 'GET',
      path: '/workers',
      summary: 'The live workers',
      reply: 'WorkerList',
      answer: async () => ({ workers: (await monitor.workers()).map(({ id, stages, run }) => ({ id, stages, run })) }),
    }),
  ];
}
