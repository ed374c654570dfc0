// The two routes for monitoring: `/metrics` for Prometheus, and `/healthz` for a load balancer or an orchestrator.

import { setTimeout as sleep } from 'node:timers/promises';
import type { FastifyInstance } from 'fastify';
import { Counter, Gauge, Registry } from 'prom-client';
import type { Monitor } from '../operations/monitor.js';

const HEALTH_LIMIT_MS = 3000;

export function addMetrics(app: FastifyInstance, monitor: Monitor): void {
  app.get('/metrics', async (_request, reply) =>
    reply.type(Registry.PROMETHEUS_CONTENT_TYPE).send(await measure(monitor)),
  );
  app.get('/healthz', async (_request, reply) => {
    const answered = monitor.ping().then(
      () => true,
      () => false,
    );
    const ok = await Promise.race([answered, sleep(HEALTH_LIMIT_MS, false, { ref: false })]);
    return reply.code(ok ? 200 : 503).send({ ok });
  });
}

/** Reads the figures from the ledger and the queues, so that they cover every worker and not just this process. */
async function measure(monitor: Monitor): Promise<string> {
  const registry = new Registry();
  const registers = [registry];
  const gauge = (name: string, help: string, ...labelNames: string[]): Gauge =>
    new Gauge({ name: `rowgraft_${name}`, help, labelNames, registers });
  const { rows, runs, milliseconds } = await monitor.totals();

  const byOutcome = gauge('rows', 'Rows by outcome. A retry moves rows from one to another.', 'outcome');
  for (const [outcome, count] of Object.entries(rows)) byOutcome.set({ outcome }, count);
  const byState = gauge('runs', 'Runs by state.', 'state');
  for (const [state, count] of Object.entries(runs)) byState.set({ state }, count);
  const seconds = new Counter({
    name: 'rowgraft_stage_seconds_total',
    help: 'Time spent on committed batches.',
    labelNames: ['stage'],
    registers,
  });
  for (const [stage, total] of Object.entries(milliseconds)) seconds.inc({ stage }, total / 1000);
  gauge('workers', 'Live workers.').set((await monitor.workers()).length);

  const depth = gauge('queue_depth', 'Jobs in a queue.', 'queue', 'state');
  const age = gauge('queue_oldest_waiting_seconds', 'The age of the oldest waiting job.', 'queue');
  for (const { name, queue } of await monitor.queues()) {
    for (const [state, count] of Object.entries(await queue.getJobCounts('waiting', 'active', 'delayed'))) {
      depth.set({ queue: name, state }, count);
    }
    const [oldest] = await queue.getJobs(['waiting'], 0, 0, true);
    age.set({ queue: name }, oldest ? Math.max(0, Date.now() - oldest.timestamp) / 1000 : 0);
  }
  return registry.metrics();
}
