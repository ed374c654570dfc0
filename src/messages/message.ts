// A message is data until it is shown: an id and its arguments. `catalogue.ts` turns that data into words.

/** A value in a message's arguments. Messages are stored and sent as JSON, so nothing else is allowed. */
export type MessageValue =
  string | number | boolean | null | undefined | readonly MessageValue[] | { readonly [name: string]: MessageValue };

export type MessageArgs = Readonly<Record<string, MessageValue>>;

/** What Rowgraft has to say, as data. The manual lists every id with its arguments. */
export type Message = {
  /** Stays the same from release to release, such as `not-a-date`. */
  readonly id: string;
  readonly args: MessageArgs;
};

/** A warning: its data, and its whole text in English. */
export type Notice = Message & { readonly message: string };
