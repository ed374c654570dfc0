import { useState } from 'preact/hooks';
import type { RunDetails, Summary } from '../schemas.js';

export interface Retries {
  readonly busy: boolean;
  readonly error?: string;
  /** What the last retries had to say, once one has been taken. */
  readonly notes?: readonly string[];
  /** Tells whether the retry was taken, once the page shows the rows as it left them. */
  send(request: () => Promise<Summary>): Promise<boolean>;
}

/** The retries that the page has asked for. Several can be under way. */
export function useRetries(run: RunDetails, reload: () => Promise<void>): Retries {
  const [underWay, setUnderWay] = useState(0);
  const [error, setError] = useState<string>();
  const [notes, setNotes] = useState<readonly string[]>();
  return {
    busy: underWay > 0,
    error,
    notes,
    async send(request) {
      setUnderWay((count) => count + 1);
      setError(undefined);
      setNotes(undefined);
      try {
        const { warnings } = await request();
        const news = warnings.filter((line) => !run.warnings.includes(line) && !line.startsWith('No worker'));
        setNotes((earlier = []) => [...new Set([...earlier, ...news])]);
        await reload();
        return true;
      } catch (failure) {
        setError((failure as Error).message);
        return false;
      } finally {
        setUnderWay((count) => count - 1);
      }
    },
  };
}
