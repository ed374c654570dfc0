// PostgreSQL's LISTEN for a whole process, on one of the pool's connections that also serves statements. Notifications
// only make waiting quicker, so nothing may depend on receiving them.

import type { Client } from 'pg';
import { getOrAdd } from '../../maps.js';
import { identifier, unawaited } from '../sql.js';

/** A call with no payload means that notifications may have been missed. */
export type Listener = (payload?: string) => void;

export class Notifications {
  private readonly listeners = new Map<string, Set<Listener>>();
  private client?: Client;
  private readonly subscribed = new Set<string>();

  constructor(private readonly onNewChannel: () => void) {}

  /** Subscribes to a channel, and returns the function that ends the subscription. */
  subscribe(channel: string, listener: Listener): () => void {
    const listeners = getOrAdd(this.listeners, channel, () => new Set<Listener>());
    listeners.add(listener);
    this.onNewChannel();
    return () => void listeners.delete(listener);
  }

  /** Calls this process's own listeners. */
  emit(channel: string, payload?: string): void {
    for (const listener of this.listeners.get(channel) ?? []) listener(payload);
  }

  /**
   * Makes a client listen to every channel. Call it between the client's transactions, and never behind a pooler, which
   * would leave `LISTEN` on for other clients.
   */
  listenOn(client: Client): void {
    if (client !== this.client) {
      this.client = client.on('notification', ({ channel, payload }) => this.emit(channel, payload));
      this.subscribed.clear();
    }
    for (const channel of this.listeners.keys()) {
      if (this.subscribed.has(channel)) continue;
      this.subscribed.add(channel);
      unawaited(client.query(`listen ${identifier(channel)}`).then(() => this.emit(channel)));
    }
  }
}
