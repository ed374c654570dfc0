import { describe, expect } from 'vitest';
import { PAYLOAD_VERSION } from '../../dist/src/queues/payloads.js';
import { backends } from '../support/fixtures.js';
import { test } from '../support/loading.js';
import { withQueue } from '../support/queues.js';

const payload = (version: number) => `${JSON.stringify({ version, run: 'gone', epoch: 1, after: 0 })}\nbody`;

describe.each(backends)('with the queues on $name', ({ redis }) => {
  test('a job of a newer release is left in the queue, where a job that is merely unwanted is dropped', async ({
    db,
    open,
  }) => {
    await withQueue(db, redis, 'build', async (queue) => {
      await queue.add('build', payload(PAYLOAD_VERSION + 1), { jobId: 'newer' });
      await queue.add('build', payload(PAYLOAD_VERSION), { jobId: 'unwanted' });
      const worker = await (await open({ redis })).work({ stages: ['build'] });
      await expect.poll(async () => (await queue.getJob('newer'))!.attemptsStarted).toBeGreaterThan(0);
      await expect.poll(() => queue.getJobState('unwanted')).toBe('completed');
      await worker.close();

      expect(await queue.getJobState('newer')).toMatch(/^(delayed|waiting)$/);
      expect((await queue.getJob('newer'))!.data).toBe(payload(PAYLOAD_VERSION + 1));
    });
  });
});
