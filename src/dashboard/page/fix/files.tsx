// Fixing rows in a spreadsheet: links that download the failed rows, and a button that uploads the edited file.

import type { VNode } from 'preact';
import type { RunSummary } from '../../replies.js';
import type { RetryBody } from '../../requests.js';
import { address, upload } from '../api-client.js';
import type { Retries } from './retries.js';

interface Props {
  readonly run: string;
  readonly filter: Pick<RetryBody, 'code' | 'cause'>;
  /** Not set for a run that cannot be retried. The rows can then only be downloaded. */
  readonly retries?: Retries;
  readonly disabled: boolean;
}

export function FixedFiles({ run, filter, retries, disabled }: Props): VNode {
  return (
    <span class="buttons apart">
      <a class="button" href={address(`runs/${run}/failed.xlsx`, filter)} download>
        Download for Excel
      </a>
      <a href={address(`runs/${run}/failed.csv`, filter)} download>
        or CSV
      </a>
      {retries && (
        <label class="button">
          Upload fixed file
          <input
            class="hidden"
            type="file"
            disabled={disabled}
            onChange={({ currentTarget }) =>
              void proposeFile(currentTarget, run, retries).catch(() => retries.refuse('The file could not be read.'))
            }
          />
        </label>
      )}
    </span>
  );
}

async function proposeFile(input: HTMLInputElement, run: string, retries: Retries): Promise<void> {
  const chosen = input.files?.[0];
  if (!chosen) return;
  // The file is copied, so that what is applied is what was previewed, even if the user saves the file again meanwhile.
  const file = new File([await chosen.arrayBuffer()], chosen.name);
  input.value = '';
  retries.propose(`Changes in ${file.name}`, (dryRun) =>
    upload<RunSummary>(address(`runs/${run}/fixed`, { dryRun }), file),
  );
}
