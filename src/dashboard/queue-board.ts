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

/** Bull Board would hide a link of ours in a menu. The address is relative to its base, `queues/`. */
const WAY_BACK = `<a href="../" style="position: fixed; z-index: 1000; left: 1rem; bottom: 2.5rem; padding: 0.5rem 1rem;
  border-radius: 6px; background: #1b724c; color: #fff; font-weight: 600; text-decoration: none">Back to the runs</a>`;

/** Names for its buttons, and full contrast for its faintest texts. */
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

/** Bull Board, to look at only: the ledger decides which jobs there should be. */
export async function addQueueBoard(app: FastifyInstance, monitor: Monitor): Promise<void> {
  const queues = (await monitor.queues()).map(({ name, queue }) => {
    const adapter = new BullMQAdapter(queue, { readOnlyMode: true, ...NAMES[name] });
    // The side bar shows this name, and the queue's own ends in a hash.
    adapter.getName = (): string => NAMES[name].displayName;
    // A job's first line says what it is for. The rest is packed rows.
    adapter.setFormatter('data', (data: unknown) =>
      typeof data === 'string' ? JSON.parse(data.split('\n', 1)[0]!) : data,
    );
    return adapter;
  });
  const root = app.prefix.replace(/\/$/, '');
  const serverAdapter = new FastifyAdapter().setBasePath(`${root}/queues`);
  createBullBoard({
    queues,
    serverAdapter,
    // It cannot see Rowgraft's workers, and would say that there are none.
    options: { uiConfig: { boardTitle: 'Rowgraft', hideRedisDetails: true, hideDocsLink: true, showWorkers: false } },
  });

  await app.register(async (board) => {
    board.addHook('onRequest', async (request, reply) => {
      reply.header('content-security-policy', BOARD_POLICY);
      if (!changesNothing(request))
        return reply
          .code(405)
          .send({ error: 'The queues are only for looking at. Pause, cancel or retry the run instead.' });
    });
    board.addHook('onSend', async (_request, reply, payload) =>
      typeof payload === 'string' && String(reply.getHeader('content-type')).startsWith('text/html')
        ? payload.replace(WEB_FONTS, '').replace(/<body[^>]*>/, `$&${WAY_BACK}${ACCESSIBILITY}`)
        : payload,
    );
    await board.register(serverAdapter.registerPlugin(), { prefix: '/queues' });
  });
}
