import { UNCONFIRMED_HOURS } from '../../../config/defaults.js';
import { needsOf } from '../../input/migration/load.js';
import { csvTemplate, xlsxTemplate } from '../../operations/uploads/template.js';
import { migrationPath, migrationsIn } from '../migration-folder.js';
import * as schemas from '../requests.js';
import { type Download, type Route, route, type Services } from './route.js';

export function migrationRoutes({ migrations: folder, maxUploadBytes }: Services): Route[] {
  return [
    route({
      method: 'GET',
      path: '/migrations',
      summary: 'The migrations to which a file can be uploaded',
      reply: schemas.migrationList,
      answer: async () => ({ migrations: await migrationsIn(folder), maxUploadBytes, keptHours: UNCONFIRMED_HOURS }),
    }),
    route({
      method: 'GET',
      path: '/migrations/params',
      summary: "A migration's parameters, with their defaults",
      query: schemas.migrationQuery,
      runsCode: true,
      reply: schemas.parameterList,
      async answer({ query: { migration } }) {
        const { params, files } = await needsOf(await migrationPath(folder, migration));
        return { params: [...params].map(([name, value]) => ({ name, default: value })), files };
      },
    }),
    ...(['csv', 'xlsx'] as const).map((download) =>
      route({
        method: 'GET',
        path: `/migrations/template.${download}`,
        summary: `An empty ${download} file with the headings that a migration reads`,
        query: download === 'csv' ? schemas.templateQuery : schemas.migrationQuery,
        runsCode: true,
        download,
        async answer({ query }): Promise<Download> {
          const { migration, file }: { migration: string; file?: string } = query;
          const path = await migrationPath(folder, migration);
          const name = (file ?? migration).replace(/^.*\/|\.\w+$/g, '');
          return { name, content: download === 'csv' ? await csvTemplate(path, file) : xlsxTemplate(path) };
        },
      }),
    ),
  ];
}
