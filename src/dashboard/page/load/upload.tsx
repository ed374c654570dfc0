// The Upload step: the user picks a migration, gives its parameters, and sends a file.

import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { MigrationList, ParameterList, Upload } from '../../replies.js';
import { address, upload } from '../api-client.js';
import { figure } from '../format.js';
import { Loading, Problem } from '../parts.js';
import { useAction } from '../use-action.js';
import { useReply } from '../use-reply.js';
import { Steps } from './steps.js';

/**
 * The storage key for this tab's last migration. Its parameters are not kept, since the next file may be another
 * tenant's.
 */
const LAST_MIGRATION = `migration ${location.pathname}`;

export function UploadView(): VNode {
  const { data, error } = useReply<MigrationList>(address('migrations'));
  if (!data) return <Loading error={error} />;
  if (data.migrations.length > 0) return <UploadForm {...data} />;
  return (
    <div class="card empty">
      <h1>There are no migrations</h1>
      <p class="quiet">
        A migration says which column goes where. Ask whoever runs this dashboard to give it a folder of them.
      </p>
    </div>
  );
}

function UploadForm({ migrations, maxUploadBytes, keptHours }: MigrationList): VNode {
  // Asking for the parameters of a migration that is a module runs the module. So a module is never chosen by default.
  const [migration, setMigration] = useState(
    migrations.find((name) => name === sessionStorage.getItem(LAST_MIGRATION)) ??
      migrations.find((name) => /\.(ya?ml|json)$/.test(name)) ??
      '',
  );
  const [shareSent, setShareSent] = useState(0);
  const picker = useRef<HTMLInputElement>(null);
  const action = useAction();
  const { data, error } = useReply<ParameterList>(migration && address('migrations/params', { migration }));

  const submit = (form: FormData, { params }: ParameterList): void =>
    action.start(async () => {
      const file = form.get('file') as File;
      if (file.size > maxUploadBytes) {
        throw new Error(
          `The file is larger than the ${figure(maxUploadBytes)} bytes that this dashboard takes. It may fit if you zip it.`,
        );
      }
      setShareSent(0);
      sessionStorage.setItem(LAST_MIGRATION, migration);
      const param = params.map(({ name }) => `${name}=${form.get(`param.${name}`) as string}`);
      const stored = await upload<Upload>(
        address('uploads', { migration, name: file.name, param }),
        file,
        setShareSent,
      );
      location.hash = `#/uploads/${stored.upload}/new`;
    });
  const drop = (event: DragEvent): void => {
    const files = event.dataTransfer?.files;
    if (!files?.length) return;
    event.preventDefault();
    action.start(async () => {
      if (files.length > 1) throw new Error('Drop one file. Several go into a zip archive.');
      if (picker.current) picker.current.files = files;
    });
  };

  return (
    <form
      class="card upload"
      onDragOver={(event) => event.preventDefault()}
      onDrop={drop}
      onSubmit={(event) => {
        event.preventDefault();
        if (data && !action.busy) submit(new FormData(event.currentTarget), data);
      }}
    >
      <Steps current="Upload" />
      <h1>Load a file</h1>
      <label>
        Migration
        <select value={migration} onChange={(event) => setMigration(event.currentTarget.value)}>
          {!migration && <option value="">Choose one…</option>}
          {migrations.map((name) => (
            <option key={name} value={name}>
              {name}
            </option>
          ))}
        </select>
      </label>
      {migration && (data ? <Templates migration={migration} files={data.files} /> : <Loading error={error} />)}
      {data?.params.map(({ name, default: usual }) => (
        <label key={`${migration}/${name}`}>
          {name}
          <input name={`param.${name}`} defaultValue={usual ?? ''} required={usual === null} />
        </label>
      ))}
      <label>
        File
        <input ref={picker} type="file" name="file" required />
      </label>
      <small>
        Choose or drop{' '}
        {data?.files.length
          ? 'a zip archive of the files, or a workbook with a sheet for each'
          : 'a CSV, Excel, JSON, XML or Parquet file'}
        . Nothing is loaded until you have seen what it would do. A file that is not loaded is removed after {keptHours}{' '}
        hours.
      </small>
      <div class="actions">
        <Problem text={action.error} />
        <div class="buttons">
          <button type="submit" class="primary" disabled={!data} aria-disabled={action.busy}>
            Continue
          </button>
          <span class="quiet" role="status">
            {action.busy && (shareSent < 1 ? `Sending… ${Math.floor(shareSent * 100)}%` : 'Reading the file…')}
          </span>
        </div>
      </div>
    </form>
  );
}

/** Links to empty files with the right headings. An export has one CSV file for each of its entries. */
function Templates({ migration, files }: { migration: string; files: readonly string[] }): VNode {
  return (
    <small class="templates">
      Empty template:
      <a href={address('migrations/template.xlsx', { migration })} download>
        Excel
      </a>
      {(files.length > 0 ? files : [undefined]).map((file) => (
        <a key={file} href={address('migrations/template.csv', { migration, file })} download>
          {file ?? 'CSV'}
        </a>
      ))}
    </small>
  );
}
