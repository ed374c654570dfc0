// The entry point of the dashboard's page, a Preact application. The part of the address after `#` chooses the view.

import { render, type VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { WorkerList } from '../replies.js';
import { address } from './api-client.js';
import { guardDoubleClicks } from './double-clicks.js';
import { MatchView } from './load/match.js';
import { UploadView } from './load/upload.js';
import { RunView } from './run/run.js';
import { RunList } from './runs.js';
import { useReply } from './use-reply.js';

const RUN_ADDRESS = /^#\/runs\/(\w+)$/;
const UPLOAD_ADDRESS = /^#\/uploads\/(\w+)(\/new)?$/;

function viewFor(hash: string): VNode {
  const [, run] = RUN_ADDRESS.exec(hash) ?? [];
  if (run) return <RunView key={run} id={run} />;
  const [, upload, newSuffix] = UPLOAD_ADDRESS.exec(hash) ?? [];
  if (upload) return <MatchView key={upload} id={upload} isNew={newSuffix !== undefined} />;
  return hash === '#/upload' ? <UploadView /> : <RunList />;
}

function App(): VNode {
  const [hash, setHash] = useState(location.hash);
  const main = useRef<HTMLElement>(null);
  useEffect(() => {
    addEventListener('hashchange', () => {
      setHash(location.hash);
      main.current?.focus({ preventScroll: true });
      scrollTo(0, 0);
    });
  }, []);
  const workers = useReply<WorkerList>(address('workers'), 3000).data?.workers;
  const isUpload = hash === '#/upload' || UPLOAD_ADDRESS.test(hash);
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
        {viewFor(hash)}
      </main>
    </>
  );
}

guardDoubleClicks();
render(<App />, document.body);
