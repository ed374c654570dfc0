// Mounts Bull Board under `/queues`, so that an operator can look at the jobs. The board's page is adjusted on its way
// out, to fit the dashboard's content security policy and to be accessible.

import { createBullBoard } from '@bull-board/api';
import { BullMQAdapter } from '@bull-board/api/bullMQAdapter';
import { FastifyAdapter } from '@bull-board/fastify';
import type { FastifyInstance } from 'fastify';
import type { Monitor } from '../operations/monitor.js';
import { changesNothing, POLICY } from './guards.js';

/** Bull Board needs inline styles and a base address, but no inline script. */
const BOARD_POLICY = POLICY.replace("style-src 'self'", "style-src 'self' 'unsafe-inline'")
  .replace("img-src 'self'", "img-src 'self' data:")
  .replace("base-uri 'none'", "base-uri 'self'");
const WEB_FONTS = /<link href="https:[^>]*>/g;

/**
 * A link back to the dashboard, which Bull Board's own option would hide in a menu. The address is relative to
 * `queues/`.
 */
const WAY_BACK = `<a href="../" style="position: fixed; z-index: 1000; left: 1rem; bottom: 2.5rem; padding: 0.5rem 1rem;
  border-radius: 6px; background: #1b724c; color: #fff; font-weight: 600; text-decoration: none">Back to the runs</a>`;

/** Gives names to the board's buttons, and full contrast to its faintest texts. */
const ACCESSIBILITY = `<script type="module" src="../queues.js"></script>
  <style>kbd, small, [class*="description-"], [class*="nullValue-"] { color: var(--foreground) !important }</style>`;

const NAMES = {
  read: { displayName: 'Reading', description: 'A job for each run, which hands out its rows in batches.' },
  build: { displayName: 'Building', description: 'Batches of rows that are to become records.' },
  write: { displayName: 'Writing', description: 'Batches that wait for their turn to be saved.' },
  'dead-letter': {
    displayName: 'Failed rows',
    description: "The dead-letter queue: a job for each failed row. Fix them on their run's page.",
  },
};

/** The board is read-only, because the ledger decides which jobs there should be. */
export async function addQueueBoard(app: FastifyInstance, monitor: Monitor): Promise<void> {
  const queues = (await monitor.queues()).map(({ name, queue }) => {
    const adapter = new BullMQAdapter(queue, { readOnlyMode: true, ...NAMES[name] });
    // The side bar shows the adapter's name. By default that is the queue's real name, which ends in a hash.
    adapter.getName = (): string => NAMES[name].displayName;
    adapter.setFormatter('data', jobHeading);
    return adapter;
  });
  const root = app.prefix.replace(/\/$/, '');
  const serverAdapter = new FastifyAdapter().setBasePath(`${root}/queues`);
  createBullBoard({
    queues,
    serverAdapter,
    // Bull Board cannot see Rowgraft's workers, and would say that there are none.
    options: { uiConfig: { boardTitle: 'Rowgraft', hideRedisDetails: true, hideDocsLink: true, showWorkers: false } },
  });

  await app.register(async (board) => {
    board.addHook('onRequest', async (request, reply) => {
      reply.header('content-security-policy', BOARD_POLICY);
      if (!changesNothing(request)) {
        return reply
          .code(405)
          .send({ error: 'The queues are only for looking at. Pause, cancel or retry the run instead.' });
      }
    });
    board.addHook('onSend', async (_request, reply, payload) => {
      const isPage = typeof payload === 'string' && String(reply.getHeader('content-type')).startsWith('text/html');
      if (!isPage) return payload;
      return payload.replace(WEB_FONTS, '').replace(/<body[^>]*>/, `$&${WAY_BACK}${ACCESSIBILITY}`);
    });
    await board.register(serverAdapter.registerPlugin(), { prefix: '/queues' });
  });
}

/** The first line of a job's data, which says what the job is for. The other lines are packed rows. */
function jobHeading(data: unknown): unknown {
  if (typeof data !== 'string') return data;
  const [firstLine = ''] = data.split('\n', 1);
  return JSON.parse(firstLine);
}
