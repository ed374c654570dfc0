import { useEffect, useRef, useState } from 'preact/hooks';
import type { Matching } from '../../replies.js';
import { post } from '../api-client.js';

export type Answers = Matching['answers'];

export interface MatchingState {
  readonly matching?: Matching;
  /** What the user has said, or what was remembered. */
  readonly given: Answers;
  readonly busy: boolean;
  readonly error?: string;
  answer(kind: keyof Answers, key: string, value: string): void;
}

/** These change how values are read, and so neither the headings nor the questions. */
export const NOTATION = /(^|:)(dates|decimal|percent)$/;

const storageKey = (upload: string): string => `answers ${upload}`;

/** What the user has said of an upload in this tab, so that a reload does not lose it. */
function answersSoFar(upload: string): Answers | undefined {
  return (JSON.parse(sessionStorage.getItem(storageKey(upload)) ?? 'null') as Answers | null) ?? undefined;
}

/** An upload's matching, which is asked for again as the user answers. Only the latest reply counts. */
export function useMatching(
  upload: string,
  initial: () => Promise<Answers | undefined>,
  onFirst: (matching: Matching) => void,
): MatchingState {
  const [state, setState] = useState<Omit<MatchingState, 'answer'>>({ given: { columns: {}, input: {} }, busy: true });
  const latest = useRef(0);
  const ask = async (answers: Answers | undefined, isFirst = false): Promise<void> => {
    const number = ++latest.current;
    try {
      const matching = await post<Matching>(`uploads/${upload}/match`, { answers });
      if (number !== latest.current) return;
      const kept = isFirst ? (answers ?? (matching.isRemembered ? matching.answers : undefined)) : undefined;
      setState(({ given }) => ({ matching, given: kept ?? given, busy: false }));
      if (isFirst && !answers) onFirst(matching);
    } catch (error) {
      if (number !== latest.current) return;
      // Answers with which the file cannot be opened must not keep the form from showing.
      if (isFirst && answers) return ask(undefined, true);
      setState((now) => ({ ...now, busy: false, error: (error as Error).message }));
    }
  };
  useEffect(() => {
    const said = answersSoFar(upload);
    void (said ? ask(said, true) : initial().then((answers) => ask(answers, true)));
    return () => void (latest.current = -1);
  }, [upload]);
  return {
    ...state,
    answer(kind, key, value) {
      const given = { ...state.given, [kind]: { ...state.given[kind], [key]: value } };
      // Another sheet has its headings in a row of its own.
      if (kind === 'input' && /(^|:)sheet$/.test(key))
        given.input = Object.fromEntries(
          Object.entries(given.input).filter(([name]) => name !== key.replace(/sheet$/, 'header')),
        );
      sessionStorage.setItem(storageKey(upload), JSON.stringify(given));
      const asks = kind === 'columns' || !NOTATION.test(key) || state.error !== undefined;
      setState((now) => ({ ...now, given, busy: now.busy || asks, error: undefined }));
      if (asks) void ask(given);
    },
  };
}
