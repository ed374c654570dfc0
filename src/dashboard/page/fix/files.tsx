import type { VNode } from 'preact';
import type { RunSummary } from '../../replies.js';
import type { RetryBody } from '../../requests.js';
import { address, upload } from '../api-client.js';
import type { Retries } from './retries.js';

interface Props {
  readonly run: string;
  readonly filter: Pick<RetryBody, 'code' | 'cause'>;
  /** Without it, no file can be sent back. */
  readonly retries?: Retries;
  readonly disabled: boolean;
}

/** The way through a spreadsheet. */
export function FixedFiles({ run, filter, retries, disabled }: Props): VNode {
  const propose = async (input: HTMLInputElement): Promise<void> => {
    const chosen = input.files?.[0];
    if (!chosen) return;
    // A copy, so that what is applied is what was shown, even if the file is saved again meanwhile.
    const file = new File([await chosen.arrayBuffer()], chosen.name);
    input.value = '';
    retries!.propose(`Changes in ${file.name}`, (dryRun) =>
      upload<RunSummary>(address(`runs/${run}/fixed`, { dryRun }), file),
    );
  };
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
              void propose(currentTarget).catch(() => retries.refuse('The file could not be read.'))
            }
          />
        </label>
      )}
    </span>
  );
}
