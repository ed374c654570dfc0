// Sends the page's requests to the HTTP API. A failed request throws an `Error` whose message is worded for the user.

import { plainText } from '../../messages/catalogue.js';
import type { ErrorReply } from '../replies.js';

const UNREACHABLE = 'The dashboard cannot be reached. Check that it is still running.';

type Query = Record<string, string | string[] | number | boolean | undefined>;

/** The URL of a route. A list becomes a repeated parameter, and an undefined value is left out. */
export function address(path: string, query: Query = {}): string {
  const given = Object.entries(query).flatMap(([name, value]) =>
    [value ?? []].flat().map((each) => [name, String(each)]),
  );
  const search = given.length > 0 ? `?${new URLSearchParams(given).toString()}` : '';
  // A relative URL would take over any user name in the page's own address, and `fetch` refuses such a URL.
  return `${location.origin}${location.pathname}api/${path}${search}`;
}

/**
 * Parses a reply, or throws its error. A proxy or a login in front of the dashboard may answer with something other
 * than JSON.
 */
function replyIn<Reply>(status: number, text: string): Reply {
  const body = text.startsWith('{') ? (JSON.parse(text) as Reply & Partial<ErrorReply>) : undefined;
  if (status === 200 && body) return body;
  if (body?.id !== undefined && body.args) throw new Error(plainText({ id: body.id, args: body.args }));
  throw new Error(body?.error ?? `The server answered with status ${status}. Try loading the page again.`);
}

export async function request<Reply>(url: string, init?: RequestInit): Promise<Reply> {
  const { status, text } = await fetch(url, init)
    .then(async (response) => ({ status: response.status, text: await response.text() }))
    .catch(() => Promise.reject(new Error(UNREACHABLE)));
  return replyIn(status, text);
}

export function post<Reply>(path: string, body: object = {}): Promise<Reply> {
  return request(address(path), {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(body),
  });
}

/** Sends a file. This uses XMLHttpRequest, because `fetch` does not report how much it has sent. */
export async function upload<Reply>(url: string, file: File, onSent?: (share: number) => void): Promise<Reply> {
  const xhr = new XMLHttpRequest();
  await new Promise((resolve, reject) => {
    xhr.upload.addEventListener('progress', ({ loaded, total }) => onSent?.(loaded / total));
    xhr.addEventListener('load', resolve);
    xhr.addEventListener('error', () =>
      reject(
        new Error(
          'The file could not be sent. The connection may be lost, or the file too large or changed since you chose it.',
        ),
      ),
    );
    xhr.open('POST', url);
    xhr.setRequestHeader('content-type', 'application/octet-stream');
    xhr.send(file);
  });
  return replyIn(xhr.status, xhr.responseText);
}
