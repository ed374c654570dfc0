// The routes that take a new file. A program can enqueue a file in one request. The page instead stores the file as an
// upload, matches it to its migration, and checks it in a dry run, which the user then confirms.

import type { Input, RunOptions, RunStatus } from '../../index.js';
import { migrationPath } from '../migration-folder.js';
import * as requests from '../requests.js';
import { jsonRoute, type Route, type Services } from './route.js';

export function uploadRoutes({ rowgraft, uploads, migrations: folder, closing, dryRuns }: Services): Route[] {
  /**
   * Begins a dry run, and returns its id once its input is stored. No worker can take a dry run, so it goes on in this
   * process.
   */
  const beginDryRun = async (path: string, input: Input, options: RunOptions): Promise<string> => {
    const begun = await new Promise<RunStatus>((onProgress, reject) => {
      const work = rowgraft
        .run(path, input, { ...options, dryRun: true, signal: closing, onProgress })
        .then(onProgress, reject);
      dryRuns.add(work);
      void work.then(() => dryRuns.delete(work));
    });
    return begun.run;
  };
  return [
    jsonRoute({
      method: 'POST',
      path: '/runs',
      summary: 'Enqueue a file, or begin a dry run of it',
      query: requests.uploadQuery,
      upload: true,
      reply: 'RunSummary',
      async answer({ query: { migration, name, dryRun, allowAbsent, param, column, input }, file }) {
        const path = await migrationPath(folder, migration);
        const options = { name, allowAbsent, params: param, columns: column, input };
        if (!dryRun) return rowgraft.enqueue(path, file(), options);
        return rowgraft.status(await beginDryRun(path, file(), options));
      },
    }),
    jsonRoute({
      method: 'POST',
      path: '/uploads',
      summary: 'Store a file, to be matched and checked before it is loaded',
      query: requests.storeQuery,
      upload: true,
      reply: 'Upload',
      answer: async ({ query: { migration, name, param = {} }, file }) =>
        uploads.add({ name, migration, params: param }, await migrationPath(folder, migration), file()),
    }),
    jsonRoute({
      method: 'GET',
      path: '/uploads/:upload',
      summary: 'An upload that has not been loaded',
      reply: 'Upload',
      answer: ({ upload }) => uploads.find(upload),
    }),
    jsonRoute({
      method: 'POST',
      path: '/uploads/:upload/match',
      summary: "Pair the migration's columns with the file's headings, and tell what else is open. It changes nothing",
      body: requests.matchBody,
      reply: 'Matching',
      async answer({ upload: id, body }) {
        const upload = await uploads.find(id);
        return uploads.match(upload, await migrationPath(folder, upload.migration), body.answers);
      },
    }),
    jsonRoute({
      method: 'POST',
      path: '/uploads/:upload/check',
      summary: 'Begin a dry run of an upload, and remember the answers for files with its headings',
      body: requests.checkBody,
      reply: 'RunSummary',
      async answer({ upload: id, body: { answers, allowAbsent } }) {
        const upload = await uploads.find(id);
        const path = await migrationPath(folder, upload.migration);
        const options = { name: upload.name, params: upload.params, allowAbsent, ...answers };
        return rowgraft.status(await uploads.check(upload, path, answers, (file) => beginDryRun(path, file, options)));
      },
    }),
  ];
}
