import { request } from 'node:http';
import { expect } from 'vitest';
import { startCommand } from './disturbance.js';
import type { TestDatabase } from './fixtures.js';

/** Starts the command on a free port, and gives its address. */
export async function startDashboard(db: TestDatabase, redis: string | undefined, ...args: string[]) {
  const command = startCommand(db, redis, 'dashboard', '--port', '0', ...args);
  let said = '';
  for (const stream of [command.child.stdout, command.child.stderr]) stream.on('data', (text) => (said += text));
  await expect.poll(() => said).toMatch(/is at http|rowgraft:/);
  expect(said).toMatch(/is at http/);
  return { ...command, url: `http://127.0.0.1:${/:(\d+)\/\n/.exec(said)![1]}` };
}

/** Not `fetch`, which would not send a `Host` of our choosing. A body in pieces is sent with no length. */
export function ask(url: string, { headers = {}, method = 'GET', body = [] as string | string[] } = {}) {
  return new Promise<{ status: number; text: string; json: any; headers: Record<string, unknown> }>(
    (resolve, reject) => {
      const sent = request(url, { method, headers, agent: false }, (response) => {
        let text = '';
        response.setEncoding('utf8').on('data', (piece) => (text += piece));
        response.on('end', () =>
          resolve({
            status: response.statusCode!,
            text,
            json: text.startsWith('{') && JSON.parse(text),
            headers: response.headers,
          }),
        );
      }).on('error', reject);
      if (typeof body === 'string') return void sent.end(body);
      for (const piece of body) sent.write(piece);
      sent.end();
    },
  );
}

export const post = (url: string, body: object = {}) =>
  ask(url, { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) });
