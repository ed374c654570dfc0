// The state of the Match step: the user's answers so far, and how the server matches the upload with those answers.

import { useEffect, useRef, useState } from 'preact/hooks';
import type { Answers, Matching } from '../../replies.js';
import { post } from '../api-client.js';

export interface MatchingState {
  readonly matching?: Matching;
  /** The answers that the user has given, or that the server remembered from an earlier file. */
  readonly given: Answers;
  readonly busy: boolean;
  readonly error?: string;
  answer(kind: keyof Answers, key: string, value: string): void;
}

/**
 * Matches the keys of the settings that only change how values are read. They change neither the headings nor the
 * questions.
 */
export const NOTATION = /(^|:)(dates|decimal|percent)$/;

const storageKey = (upload: string): string => `answers ${upload}`;

/**
 * The answers that the user has given for an upload in this tab. They are stored so that a reload does not lose them.
 */
function answersSoFar(upload: string): Answers | undefined {
  return (JSON.parse(sessionStorage.getItem(storageKey(upload)) ?? 'null') as Answers | null) ?? undefined;
}

/**
 * Asks for an upload's matching, and asks again as the user answers. Only the latest reply counts. `initial` gives the
 * answers to start from if this tab has none. `onFirst` is called with the first matching, if that began with no
 * answers.
 */
export function useMatching(
  upload: string,
  initial: () => Promise<Answers | undefined>,
  onFirst: (matching: Matching) => void,
): MatchingState {
  const [state, setState] = useState<Omit<MatchingState, 'answer'>>({ given: { columns: {}, input: {} }, busy: true });
  const latest = useRef(0);
  const ask = async (answers: Answers | undefined, isFirst = false): Promise<void> => {
    latest.current++;
    const requestNumber = latest.current;
    try {
      const matching = await post<Matching>(`uploads/${upload}/match`, { answers });
      if (requestNumber !== latest.current) return;
      const remembered = matching.isRemembered ? matching.answers : undefined;
      const kept = isFirst ? (answers ?? remembered) : undefined;
      setState(({ given }) => ({ matching, given: kept ?? given, busy: false }));
      if (isFirst && !answers) onFirst(matching);
    } catch (error) {
      if (requestNumber !== latest.current) return;
      // Answers with which the file cannot be opened must not keep the form from showing.
      if (isFirst && answers) return ask(undefined, true);
      setState((now) => ({ ...now, busy: false, error: (error as Error).message }));
    }
  };
  useEffect(() => {
    const stored = answersSoFar(upload);
    if (stored) void ask(stored, true);
    else void initial().then((answers) => ask(answers, true));
    return () => {
      // Once the view is gone, no reply counts.
      latest.current = -1;
    };
  }, [upload]);
  return {
    ...state,
    answer(kind, key, value) {
      const given = { ...state.given, [kind]: { ...state.given[kind], [key]: value } };
      // Another sheet may have its headings in another row, so the answer about the header is dropped.
      if (kind === 'input' && /(^|:)sheet$/.test(key)) {
        given.input = Object.fromEntries(
          Object.entries(given.input).filter(([name]) => name !== key.replace(/sheet$/, 'header')),
        );
      }
      sessionStorage.setItem(storageKey(upload), JSON.stringify(given));
      const needsServer = kind === 'columns' || !NOTATION.test(key) || state.error !== undefined;
      setState((now) => ({ ...now, given, busy: now.busy || needsServer, error: undefined }));
      if (needsServer) void ask(given);
    },
  };
}
