import { useState } from 'preact/hooks';
import { plainText } from '../../messages/catalogue.js';
import type { Message } from '../../messages/message.js';

const UNREACHABLE = 'The dashboard cannot be reached. Check that it is still running.';

type Query = Record<string, string | string[] | number | boolean | undefined>;

export function address(path: string, query: Query = {}): string {
  const given = Object.entries(query).flatMap(([name, value]) =>
    [value ?? []].flat().map((each) => [name, String(each)]),
  );
  // Not relative to the page's own address, which may hold a user name that `fetch` would refuse.
  return `${location.origin}${location.pathname}api/${path}${given.length > 0 ? `?${new URLSearchParams(given).toString()}` : ''}`;
}

function replyIn<Reply>(status: number, text: string): Reply {
  const body = text.startsWith('{') ? (JSON.parse(text) as Reply & { error?: string } & Partial<Message>) : undefined;
  if (status === 200 && body) return body;
  if (body?.id !== undefined && body.args) throw new Error(plainText({ id: body.id, args: body.args }));
  throw new Error(body?.error ?? `The server answered with status ${status}. Try loading the page again.`);
}

export async function request<Reply>(url: string, init?: RequestInit): Promise<Reply> {
  const [status, text] = await fetch(url, init)
    .then(async (response) => [response.status, await response.text()] as const)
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

/** With XMLHttpRequest, since `fetch` does not tell how much it has sent. */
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

export interface Action {
  readonly busy: boolean;
  readonly error?: string;
  start(work: () => Promise<unknown>): void;
}

/** Something that the user has asked for, and how it went. */
export function useAction(onDone?: () => void): Action {
  const [state, setState] = useState<Omit<Action, 'start'>>({ busy: false });
  return {
    ...state,
    start(work) {
      setState({ busy: true });
      void work()
        .then(
          () => setState({ busy: false }),
          (error: Error) => setState({ busy: false, error: error.message }),
        )
        .then(onDone);
    },
  };
}
