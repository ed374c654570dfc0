// A hook that keeps a view supplied with the latest reply from one URL.

import { useEffect, useState } from 'preact/hooks';
import { request } from './api-client.js';

const AFTER_FAILURE_MS = 3000;
const PATIENCE_MS = 30_000;

interface Outcome<Reply> {
  readonly url?: string;
  readonly data?: Reply;
  readonly error?: string;
}

/** Sends one request at a time, so that replies come in order, and a slow reply is shown rather than overtaken. */
class Loader<Reply> {
  private url = '';
  private everyMs?: number;
  private timer?: number;
  private underWay?: AbortController;
  /** A load was asked for while a request was under way, so another request follows at once. */
  private isWantedAgain = false;
  private isStopped = false;
  /** The callers of `reload` that wait for a fresh reply. */
  private readonly waiting: (() => void)[] = [];

  constructor(private readonly show: (outcome: Outcome<Reply>) => void) {}

  follow(url: string, everyMs?: number): void {
    if (url !== this.url) this.underWay?.abort();
    this.url = url;
    this.everyMs = everyMs;
    void this.load();
  }

  readonly reload = (): Promise<void> =>
    new Promise((resolve) => {
      if (this.isStopped) return resolve();
      this.waiting.push(resolve);
      void this.load();
    });

  stop(): void {
    this.isStopped = true;
    clearTimeout(this.timer);
    for (const resolve of this.waiting.splice(0)) resolve();
  }

  private async load(): Promise<void> {
    clearTimeout(this.timer);
    this.isWantedAgain = this.underWay !== undefined;
    if (this.underWay || !this.url) return;
    this.underWay = new AbortController();
    const replaced = this.underWay.signal;
    const signal = AbortSignal.any([replaced, AbortSignal.timeout(PATIENCE_MS)]);
    const { url } = this;
    // Only the callers that were already waiting when the request was sent are served by its reply.
    const served = this.waiting.length;
    const outcome: Outcome<Reply> = await request<Reply>(url, { signal }).then(
      (data) => ({ url, data }),
      (error: Error) => ({ url, error: error.message }),
    );
    this.underWay = undefined;
    if (this.isStopped) return;
    if (replaced.aborted) return this.load();
    this.show(outcome);
    if (!outcome.error) for (const resolve of this.waiting.splice(0, served)) resolve();
    const pause = outcome.error ? AFTER_FAILURE_MS : this.everyMs;
    if (this.isWantedAgain) void this.load();
    else if (pause) this.timer = window.setTimeout(() => void this.load(), document.hidden ? pause * 10 : pause);
  }
}

export interface Loaded<Reply> {
  readonly data?: Reply;
  readonly error?: string;
  /** Resolves once a reply that was asked for after the call is shown, or the view is gone. */
  readonly reload: () => Promise<void>;
}

/**
 * Loads a reply, and loads it again whenever `version` changes or `everyMs` has passed. A failed request is tried
 * again, and the last good reply stays meanwhile. An empty `url` loads nothing.
 */
export function useReply<Reply>(url: string, everyMs?: number, version?: unknown): Loaded<Reply> {
  const [success, setSuccess] = useState<Outcome<Reply>>({});
  const [last, setLast] = useState<Outcome<Reply>>({});
  const [loader] = useState(
    () =>
      new Loader<Reply>((outcome) => {
        if (!outcome.error) setSuccess(outcome);
        setLast(outcome);
      }),
  );
  useEffect(() => loader.follow(url, everyMs), [loader, url, everyMs, version]);
  useEffect(() => () => loader.stop(), [loader]);
  return {
    data: success.url === url ? success.data : undefined,
    error: last.url === url ? last.error : undefined,
    reload: loader.reload,
  };
}
