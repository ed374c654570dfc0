import type { FailedRow } from '../../index.js';
import * as schemas from '../requests.js';
import { type Download, type Route, route, type Services } from './route.js';

export function failureRoutes({ rowgraft, migrations, closing: signal }: Services): Route[] {
  return [
    route({
      method: 'GET',
      path: '/runs/:run/causes',
      summary: 'The failed rows grouped by cause, the commonest first',
      query: schemas.causesQuery,
      reply: schemas.causeList,
      answer: async ({ run, query }) => ({ causes: await rowgraft.failureCauses(run, query) }),
    }),
    route({
      method: 'GET',
      path: '/runs/:run/failed',
      summary: 'The failed rows, in file order',
      query: schemas.failedQuery,
      reply: schemas.failedPage,
      async answer({ run, query }) {
        const rows: FailedRow[] = [];
        for await (const row of rowgraft.failedRows(run, { ...query, limit: query.limit + 1 })) rows.push(row);
        return { rows: rows.slice(0, query.limit), next: rows.length > query.limit ? rows.at(-2)!.row : null };
      },
    }),
    ...(['csv', 'xlsx'] as const).map((download) =>
      route({
        method: 'GET',
        path: `/runs/:run/failed.${download}`,
        summary: `The failed rows as ${download}, to be edited`,
        query: schemas.listingQuery,
        download,
        answer: async ({ run, query }): Promise<Download> => ({
          name: `failed-${run}`,
          content: download === 'csv' ? rowgraft.failedCsv(run, query) : rowgraft.failedXlsx(run, query),
        }),
      }),
    ),
    route({
      method: 'POST',
      path: '/runs/:run/retry',
      summary: 'Queue failed rows again: all, some, or with new values',
      body: schemas.retryBody,
      reply: schemas.summary,
      answer: ({ run, body }) => rowgraft.retry(run, { ...body, detach: true, migrations, signal }),
    }),
    route({
      method: 'POST',
      path: '/runs/:run/fixed',
      summary: 'Retry the rows of an edited failed.xlsx or failed.csv',
      query: schemas.fixedQuery,
      upload: true,
      reply: schemas.summary,
      answer: ({ run, query, file }) =>
        rowgraft.retry(run, { ...query, fixed: file(), detach: true, migrations, signal }),
    }),
    route({
      method: 'POST',
      path: '/runs/:run/dismiss',
      summary: 'Count failed rows as skipped, or with restore as failed again',
      body: schemas.dismissBody,
      reply: schemas.summary,
      answer: ({ run, body }) => rowgraft.dismiss(run, { ...body, detach: true }),
    }),
  ];
}
