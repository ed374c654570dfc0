import { render, type VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { WorkerList } from '../schemas.js';
import { useReply } from './replies.js';
import { address } from './requests.js';
import { RunView } from './run.js';
import { RunList } from './runs.js';
import { UploadView } from './upload.js';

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
  const isUpload = hash === '#/upload';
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
            No worker is running, so new files and retries will wait. Start one with <code>rowgraft worker</code>, or
            start the dashboard with <code>--work</code>.
          </p>
        )}
        {run ? <RunView key={run} id={run} /> : isUpload ? <UploadView /> : <RunList />}
      </main>
    </>
  );
}

render(<App />, document.body);
