import type { Input, RunOptions, RunStatus } from '../../index.js';
import { migrationPath } from '../migration-folder.js';
import * as schemas from '../requests.js';
import { type Route, route, type Services } from './route.js';

export function uploadRoutes({ rowgraft, uploads, migrations: folder, closing, dryRuns }: Services): Route[] {
  /** No worker can take a dry run, so it goes on here once its input is stored and it has an id. */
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
    route({
      method: 'POST',
      path: '/runs',
      summary: 'Enqueue a file, or begin a dry run of it',
      query: schemas.uploadQuery,
      upload: true,
      reply: schemas.summary,
      async answer({ query: { migration, name, dryRun, allowAbsent, param, column, input }, file }) {
        const path = await migrationPath(folder, migration);
        const options = { name, allowAbsent, params: param, columns: column, input };
        return dryRun
          ? rowgraft.status(await beginDryRun(path, file(), options))
          : rowgraft.enqueue(path, file(), options);
      },
    }),
    route({
      method: 'POST',
      path: '/uploads',
      summary: 'Store a file, to be matched and checked before it is loaded',
      query: schemas.storeQuery,
      upload: true,
      reply: schemas.upload,
      answer: async ({ query: { migration, name, param = {} }, file }) =>
        uploads.add({ name, migration, params: param }, await migrationPath(folder, migration), file()),
    }),
    route({
      method: 'GET',
      path: '/uploads/:upload',
      summary: 'An upload that has not been loaded',
      reply: schemas.upload,
      answer: ({ upload }) => uploads.find(upload),
    }),
    route({
      method: 'POST',
      path: '/uploads/:upload/match',
      summary: "Pair the migration's columns with the file's headings, and tell what else is open. It changes nothing",
      body: schemas.matchBody,
      reply: schemas.matching,
      async answer({ upload: id, body }) {
        const upload = await uploads.find(id);
        return uploads.match(upload, await migrationPath(folder, upload.migration), body.answers);
      },
    }),
    route({
      method: 'POST',
      path: '/uploads/:upload/check',
      summary: 'Begin a dry run of an upload, and remember the answers for files with its headings',
      body: schemas.checkBody,
      reply: schemas.summary,
      async answer({ upload: id, body: { answers, allowAbsent } }) {
        const upload = await uploads.find(id);
        const path = await migrationPath(folder, upload.migration);
        const options = { name: upload.name, params: upload.params, allowAbsent, ...answers };
        return rowgraft.status(await uploads.check(upload, path, answers, (file) => beginDryRun(path, file, options)));
      },
    }),
  ];
}
