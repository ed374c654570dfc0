// The routes for a run's failed rows: listing and downloading them, and retrying or dismissing them.

import type { FailedRow } from '../../index.js';
import * as requests from '../requests.js';
import { downloadRoute, jsonRoute, type Route, type Services } from './route.js';

export function failureRoutes({ rowgraft, migrations, closing: signal }: Services): Route[] {
  return [
    jsonRoute({
      method: 'GET',
      path: '/runs/:run/causes',
      summary: 'The failed rows grouped by cause, the commonest first',
      query: requests.causesQuery,
      reply: 'CauseList',
      answer: async ({ run, query }) => ({ causes: await rowgraft.failureCauses(run, query) }),
    }),
    jsonRoute({
      method: 'GET',
      path: '/runs/:run/failed',
      summary: 'The failed rows, in file order',
      query: requests.failedQuery,
      reply: 'FailedPage',
      async answer({ run, query }) {
        const rows: FailedRow[] = [];
        // One row more than the page holds is read, to learn whether there is a next page.
        for await (const row of rowgraft.failedRows(run, { ...query, limit: query.limit + 1 })) rows.push(row);
        const page = rows.slice(0, query.limit);
        const last = page.at(-1);
        return { rows: page, next: last && rows.length > page.length ? last.row : null };
      },
    }),
    ...(['csv', 'xlsx'] as const).map((download) =>
      downloadRoute({
        method: 'GET',
        path: `/runs/:run/failed.${download}`,
        summary: `The failed rows as ${download}, to be edited`,
        query: requests.listingQuery,
        download,
        answer: async ({ run, query }) => ({
          name: `failed-${run}`,
          content: download === 'csv' ? rowgraft.failedCsv(run, query) : rowgraft.failedXlsx(run, query),
        }),
      }),
    ),
    jsonRoute({
      method: 'POST',
      path: '/runs/:run/retry',
      summary: 'Queue failed rows again: all, some, or with new values',
      body: requests.retryBody,
      reply: 'RunSummary',
      answer: ({ run, body }) => rowgraft.retry(run, { ...body, detach: true, migrations, signal }),
    }),
    jsonRoute({
      method: 'POST',
      path: '/runs/:run/fixed',
      summary: 'Retry the rows of an edited failed.xlsx or failed.csv',
      query: requests.fixedQuery,
      upload: true,
      reply: 'RunSummary',
      answer: ({ run, query, file }) =>
        rowgraft.retry(run, { ...query, fixed: file(), detach: true, migrations, signal }),
    }),
    jsonRoute({
      method: 'POST',
      path: '/runs/:run/dismiss',
      summary: 'Count failed rows as skipped, or with restore as failed again',
      body: requests.dismissBody,
      reply: 'RunSummary',
      answer: ({ run, body }) => rowgraft.dismiss(run, { ...body, detach: true }),
    }),
  ];
}
