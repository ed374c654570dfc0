// The routes for the migrations in the dashboard's folder: their list, their parameters, and empty files to fill in.

import { UNCONFIRMED_HOURS } from '../../../config/defaults.js';
import { requiredInputsOf } from '../../input/migration/load.js';
import { csvTemplate, xlsxTemplate } from '../../operations/uploads/template.js';
import { migrationPath, migrationsIn } from '../migration-folder.js';
import * as requests from '../requests.js';
import { downloadRoute, jsonRoute, type Route, type Services } from './route.js';

export function migrationRoutes({ migrations: folder, maxUploadBytes }: Services): Route[] {
  return [
    jsonRoute({
      method: 'GET',
      path: '/migrations',
      summary: 'The migrations to which a file can be uploaded',
      reply: 'MigrationList',
      answer: async () => ({ migrations: await migrationsIn(folder), maxUploadBytes, keptHours: UNCONFIRMED_HOURS }),
    }),
    jsonRoute({
      method: 'GET',
      path: '/migrations/params',
      summary: "A migration's parameters, with their defaults",
      query: requests.migrationQuery,
      runsCode: true,
      reply: 'ParameterList',
      async answer({ query: { migration } }) {
        const { params, files } = await requiredInputsOf(await migrationPath(folder, migration));
        return { params: [...params].map(([name, value]) => ({ name, default: value })), files };
      },
    }),
    ...(['csv', 'xlsx'] as const).map((download) =>
      downloadRoute({
        method: 'GET',
        path: `/migrations/template.${download}`,
        summary: `An empty ${download} file with the headings that a migration reads`,
        query: download === 'csv' ? requests.templateQuery : requests.migrationQuery,
        runsCode: true,
        download,
        async answer({ query }) {
          const { migration, file }: { migration: string; file?: string } = query;
          const path = await migrationPath(folder, migration);
          const name = (file ?? migration).replace(/^.*\/|\.\w+$/g, '');
          return { name, content: download === 'csv' ? await csvTemplate(path, file) : xlsxTemplate(path) };
        },
      }),
    ),
  ];
}
