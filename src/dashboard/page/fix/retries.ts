// A hook that sends the retries and dismissals of the Fix step, and keeps what there is to tell the user about them.

import { useState } from 'preact/hooks';
import { hasId, plainText } from '../../../messages/catalogue.js';
import type { RunDetails, RunSummary } from '../../replies.js';
import type { Proposal } from './preview.js';

export interface Retries {
  readonly busy: boolean;
  readonly error?: string;
  /** The new warnings from the last retries. Undefined until the server has accepted a retry. */
  readonly notes?: readonly string[];
  /** What is being done, or was done last. */
  readonly status?: string;
  readonly proposal?: Proposal;
  /**
   * Sends a request. Resolves to whether the server accepted it, once the page shows the rows as the request left them.
   */
  send(request: () => Promise<RunSummary>, done?: string): Promise<boolean>;
  /** Shows what a retry would change, and sends it if the user then agrees. */
  propose(title: string, request: (dryRun: boolean) => Promise<RunSummary>, onTaken?: () => void): void;
  readonly closeProposal: () => void;
  /** Shows a problem that the page itself has found. An empty text clears it. */
  readonly refuse: (problem: string) => void;
}

/** Several requests can be under way at once. `reload` fetches the run and its failed rows again. */
export function useRetries(run: RunDetails, reload: () => Promise<unknown>): Retries {
  const [underWay, setUnderWay] = useState(0);
  const [error, setError] = useState<string>();
  const [notes, setNotes] = useState<readonly string[]>();
  const [status, setStatus] = useState<string>();
  const [proposal, setProposal] = useState<Proposal>();
  const attempt = async (doing: string, work: () => Promise<void>): Promise<boolean> => {
    setUnderWay((count) => count + 1);
    setError(undefined);
    setStatus(doing);
    try {
      await work();
      return true;
    } catch (failure) {
      setStatus(undefined);
      setError((failure as Error).message);
      return false;
    } finally {
      setUnderWay((count) => count - 1);
    }
  };
  const send: Retries['send'] = (request, done = 'Sent to be tried again. Rows that still fail show here.') =>
    attempt('Sending…', async () => {
      setNotes(undefined);
      const { notices } = await request();
      // Warnings that no worker is running are left out, since the page has its own notice for that.
      const news = notices
        .filter(
          (notice) => !run.warnings.includes(notice.message) && !hasId(notice, 'no-worker', 'no-worker-for-stage'),
        )
        .map(plainText);
      setNotes((earlier = []) => [...new Set([...earlier, ...news])]);
      await reload();
      setStatus(done);
    });
  return {
    busy: underWay > 0,
    error,
    notes,
    status,
    proposal,
    send,
    propose: (title, request, onTaken) =>
      void attempt('Working out what would change…', async () => {
        const apply = (): void => void send(() => request(false)).then((isTaken) => isTaken && onTaken?.());
        setProposal({ title, summary: await request(true), apply });
        setStatus(undefined);
      }),
    closeProposal: () => setProposal(undefined),
    refuse: (problem) => setError(problem || undefined),
  };
}
