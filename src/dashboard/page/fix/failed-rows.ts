// A hook that loads the failed rows which the Fix step shows: their groups, and one page of the chosen group.

import { useEffect, useRef, useState } from 'preact/hooks';
import type { CauseList, FailedPage, FailedRow, FailureCause, RunDetails } from '../../replies.js';
import type { RetryBody } from '../../requests.js';
import { address } from '../api-client.js';
import { type Loaded, useReply } from '../use-reply.js';
import { sameGroup } from './causes.js';

const PAGE_SIZE = 25;

export interface FailedRows {
  readonly causes: readonly FailureCause[];
  /**
   * The group that is shown: the chosen group, or the only one. Undefined while the rows of several groups are shown.
   */
  readonly group?: FailureCause;
  /** Limits a request to the group that is shown. It is empty unless there are several groups. */
  readonly groupFilter: Pick<RetryBody, 'code' | 'cause'>;
  /** For each page up to the current one, the number of the row after which it starts. */
  readonly pages: readonly number[];
  readonly page: Loaded<FailedPage>;
  /** The rows to show. They stay while their address changes by itself, so that a cell keeps its focus. */
  readonly rows?: readonly FailedRow[];
  readonly turnTo: (pages: number[]) => void;
  readonly setGroup: (group?: FailureCause) => void;
}

export function useFailedRows(run: RunDetails): FailedRows {
  const [chosen, setGroup] = useState<FailureCause>();
  const [pages, setPages] = useState([0]);
  // The rows are loaded again whenever the run shows that they may have changed.
  const version = [run.rows.failed, run.rows.skipped, run.state, run.endedAt].join();
  const causes = useReply<CauseList>(address(`runs/${run.run}/causes`), undefined, version).data?.causes ?? run.causes;
  const group = causes.length === 1 ? causes[0] : causes.find((cause) => sameGroup(cause, chosen));
  const filter = { code: group?.code, cause: group?.causeKey };
  const pageAddress = address(`runs/${run.run}/failed`, { ...filter, after: pages.at(-1), limit: PAGE_SIZE });
  const page = useReply<FailedPage>(pageAddress, undefined, version);
  const shown = useRef<FailedPage>(undefined);
  shown.current = page.data ?? shown.current;

  const isBeyondEnd = page.data?.rows.length === 0 && pages.length > 1;
  useEffect(() => {
    if (isBeyondEnd) setPages([0]);
  }, [isBeyondEnd]);
  const turnTo = (next: number[]): void => {
    shown.current = undefined;
    setPages(next);
  };
  const groupFilter = causes.length > 1 ? filter : {};
  return { causes, group, groupFilter, pages, page, rows: shown.current?.rows, turnTo, setGroup };
}
