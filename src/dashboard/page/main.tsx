import { render, type VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { WorkerList } from '../replies.js';
import { guardDoubleClicks } from './double-clicks.js';
import { MatchView } from './load/match.js';
import { useReply } from './use-reply.js';
import { address } from './api-client.js';
import { RunView } from './run/run.js';
import { RunList } from './runs.js';
import { UploadView } from './load/upload.js';

function App(): VNode {
  const [hash, setHash] = useState(location.hash);
  const main = useRef<HTMLElement>(null);
  useEffect(() => {
    addEventListener('hashchange', () => {
      setHash(location.hash);
      main.current!.focus({ preventScroll: true });
      scrollTo(0, 0);
    });
  }, []);
  const workers = useReply<WorkerList>(address('workers'), 3000).data?.workers;
  const run = /^#\/runs\/(\w+)$/.exec(hash)?.[1];
  const [, upload, isNew] = /^#\/uploads\/(\w+)(\/new)?$/.exec(hash) ?? [];
  const isUpload = hash === '#/upload' || upload !== undefined;
  return (
    <>
      <header>
        <a class="brand" href="#/">
          <img src="icon.svg" alt="" width="26" height="26" />
          Rowgraft
        </a>
        <nav aria-label="Main">
          <a href="#/" aria-current={isUpload ? undefined : 'page'}>
            Runs
          </a>
          <a href="#/upload" aria-current={isUpload ? 'page' : undefined}>
            Load a file
          </a>
          <a href="queues">Queues</a>
        </nav>
      </header>
      <main ref={main} tabIndex={-1}>
        {workers?.length === 0 && (
          <p class="notice warn" role="status">
            No worker is running, so loads and retries will wait. Ask whoever runs Rowgraft to start one.
          </p>
        )}
        {run ? (
          <RunView key={run} id={run} />
        ) : upload ? (
          <MatchView key={upload} id={upload} isNew={isNew !== undefined} />
        ) : isUpload ? (
          <UploadView />
        ) : (
          <RunList />
        )}
      </main>
    </>
  );
}

guardDoubleClicks();
render(<App />, document.body);
