import type { RunStatus } from '../../index.js';
import * as schemas from '../requests.js';
import { type Route, route, type Services } from './route.js';

function paceOf(
  { run, rows }: RunStatus,
  rates: ReadonlyMap<string, number>,
): { rate: number | null; secondsLeft: number | null } {
  const rate = rates.get(run) ?? null;
  return { rate, secondsLeft: rate ? rows.pending / rate : null };
}

export function runRoutes({ rowgraft, monitor, closing }: Services): Route[] {
  const controls = {
    pause: 'Pause after the batch in hand',
    cancel: 'End a run for good',
  };
  return [
    route({
      method: 'GET',
      path: '/runs',
      summary: 'The runs, newest first',
      query: schemas.runsQuery,
      reply: schemas.runsPage,
      async answer({ query: { limit, offset } }) {
        const [runs, rates] = await Promise.all([rowgraft.runs({ limit: limit + 1, offset }), monitor.rates()]);
        return {
          runs: runs.slice(0, limit).map((run) => ({ ...run, ...paceOf(run, rates) })),
          next: runs.length > limit ? offset + limit : null,
        };
      },
    }),
    route({
      method: 'GET',
      path: '/runs/:run',
      summary: 'One run, with its throughput and its tables',
      reply: schemas.runDetails,
      async answer({ run }) {
        const summary = await rowgraft.status(run);
        return { ...summary, ...paceOf(summary, await monitor.rates()), ...(await monitor.details(run)) };
      },
    }),
    ...(['pause', 'cancel'] as const).map((verb) =>
      route({
        method: 'POST',
        path: `/runs/:run/${verb}`,
        summary: controls[verb],
        reply: schemas.summary,
        answer: ({ run }) => rowgraft[verb](run),
      }),
    ),
    route({
      method: 'POST',
      path: '/runs/:run/resume',
      summary: 'Queue a paused or stopped run again',
      body: schemas.resumeBody,
      reply: schemas.summary,
      answer: ({ run, body }) => rowgraft.resume(run, { ...body, detach: true }),
    }),
    route({
      method: 'POST',
      path: '/runs/:run/confirm',
      summary: 'Queue what a dry run has stored as a real run, and give that. A second call gives the same run',
      body: schemas.resumeBody,
      reply: schemas.summary,
      answer: ({ run, body }) => rowgraft.confirm(run, { ...body, detach: true }),
    }),
    route({
      method: 'POST',
      path: '/runs/:run/undo',
      summary: 'Take a run back, and answer once that is done',
      body: schemas.undoBody,
      reply: schemas.undoSummary,
      answer: ({ run, body }) => rowgraft.undo(run, { ...body, signal: closing }),
    }),
    route({
      method: 'GET',
      path: '/workers',
      summary: 'The live workers',
      reply: schemas.workerList,
      answer: async () => ({ workers: (await monitor.workers()).map(({ id, stages, run }) => ({ id, stages, run })) }),
    }),
  ];
}
