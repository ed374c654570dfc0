// usage: node scripts/api-report.mjs [--update]
// Holds the built package's exported types, and all that they mention, to the snapshots in test/api.
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';

const root = fileURLToPath(new URL('..', import.meta.url));
const ENTRIES = { rowgraft: 'dist/src/index.d.ts', 'rowgraft-dashboard': 'dist/src/dashboard/index.d.ts' };
const update = process.argv.includes('--update');

for (const [name, entry] of Object.entries(ENTRIES)) {
  const compilerOptions = { strict: true, module: 'nodenext', target: 'es2023', types: ['node'], skipLibCheck: true };
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(root, 'package.json'),
    configObject: {
      projectFolder: root,
      mainEntryPointFilePath: join(root, entry),
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions, files: [entry] } },
      apiReport: {
        enabled: true,
        reportFileName: name,
        reportFolder: join(root, 'test/api'),
        reportTempFolder: join(root, 'node_modules/.cache/api'),
        includeForgottenExports: true,
      },
      messages: { compilerMessageReporting: { default: { logLevel: 'error' } } },
    },
  });
  const { apiReportChanged, errorCount } = Extractor.invoke(config, { localBuild: update });
  if (errorCount > 0 || (apiReportChanged && !update)) {
    console.error(`The exports of ${entry} have changed. If that is meant, and breaks no program, run "npm run api".`);
    process.exitCode = 1;
  }
}
