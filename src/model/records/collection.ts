// What a record's reference to many looks like to a program, such as `parent.children`.

import { inspect } from 'node:util';
import type { Reference } from '../types.js';
import { assign, checkAccepted, link, memberSet, unlink } from './links.js';
import { printRecord } from './printing.js';

/** The members of a reference to many, in the order in which they joined. A change also sets the members' inverse. */
export interface Collection<Member> extends Iterable<Member> {
  readonly size: number;
  has(member: Member): boolean;
  add(...members: Member[]): this;
  delete(member: Member): boolean;
  clear(): void;
}

/** A view of the members that a record holds. It keeps no copy of them. */
export class LiveCollection implements Collection<object> {
  readonly #record: object;
  readonly #reference: Reference;
  readonly #members: Set<object>;

  constructor(record: object, reference: Reference) {
    this.#record = record;
    this.#reference = reference;
    this.#members = memberSet(record, reference);
  }

  get size(): number {
    return this.#members.size;
  }

  has(member: object): boolean {
    return this.#members.has(member);
  }

  add(...members: object[]): this {
    for (const member of members) checkAccepted(this.#record, this.#reference, member);
    for (const member of members) link(this.#record, this.#reference, member);
    return this;
  }

  delete(member: object): boolean {
    if (!this.has(member)) return false;
    unlink(this.#record, this.#reference, member, null);
    return true;
  }

  clear(): void {
    assign(this.#record, this.#reference, []);
  }

  [Symbol.iterator](): Iterator<object> {
    return this.#members.values();
  }

  [inspect.custom](): string {
    return `[${[...this].map((member) => printRecord(member)).join(', ')}]`;
  }
}
