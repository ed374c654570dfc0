// Shims are the user's hooks into the building of a row. This file has their public types, and `BoundShims`, which
// checks a module of shims against the model and finds the hooks for a type.

import { inspect } from 'node:util';
import { fault, messageOf, RowError, RowgraftError } from '../../errors.js';
import { getOrAdd } from '../../maps.js';
import { message } from '../../messages/catalogue.js';
import type {
  AnyRecord,
  ConcreteName,
  Declarations,
  DeclaredRecord,
  PropertiesOf,
} from '../../model/declared/declaration.js';
import { findNamed, propertyNamed, typeNamed, withPlace } from '../../model/names.js';
import type { Model as PublicModel } from '../../model/public-model.js';
import {
  ancestryOf,
  type Column,
  type CompiledModel,
  declaredName,
  type RecordType,
  type Reference,
} from '../../model/types.js';
import { EXTERNAL_ID, findJsonKey } from '../../model/virtual-columns.js';
import { quoted, suggestion, withoutValues } from '../../text.js';
import { isList } from '../cells/json-paths.js';
import { type Cell, textIn } from '../cells/source-row.js';
import type { Field } from '../plan/fields.js';
import type { Plan } from '../plan/plan.js';

/** A row's cells by column name. An empty cell is an empty string. */
export type Row = Readonly<Record<string, string>>;

export interface ShimContext<D = Declarations> {
  readonly row: Row;
  /** The run's values for the migration's `params`. */
  readonly params: Readonly<Record<string, string>>;
  /** Makes a further record, which is saved if one of the row's records comes to refer to it. */
  make<N extends ConcreteName<D>>(type: N, properties?: PropertiesOf<D, N>): DeclaredRecord<D, N>;
}

type AttributeShims<D, Self> = {
  // A value's shim gets the cell's text, and a reference's shim gets the record that the reference is about to be set
  // to.
  // oxlint-disable-next-line typescript/no-explicit-any
  readonly [P in keyof Self & string]?: (value: any, context: ShimContext<D> & { readonly self: Self }) => unknown;
};

/** The hooks for one type. Any hook may be async, and a hook that throws fails its row. */
export interface Shim<D = Declarations, Self = AnyRecord> {
  /**
   * By property: a hook that returns the value, or the referenced record, to use instead of the one that it is given.
   */
  readonly attributes?: AttributeShims<D, Self>;
  /** Returning false drops the record with its dependents. If the record is the target, the row is skipped. */
  valid?(self: Self, context: ShimContext<D>): unknown;
  /** Runs once the row's records are linked. */
  migrate?(self: Self, context: ShimContext<D> & { readonly migrated: readonly AnyRecord[] }): unknown;
  /** Chooses the record's owner where the row has several candidates. */
  preferredOwner?(self: Self, candidates: readonly AnyRecord[]): unknown;
  /** Sets defaults. What this hook adds is written only if the record is created. */
  defaults?(self: Self, context: ShimContext<D>): unknown;
  /** Throws to fail the row. */
  validate?(self: Self, context: ShimContext<D>): unknown;
  /** Gives a line of the extract for a saved record, or nothing. */
  extract?(self: Self, context: Pick<ShimContext<D>, 'row' | 'params'>): unknown;
}

export type Shims<D = Declarations> = { readonly [N in keyof D]?: Shim<D, DeclaredRecord<D, N>> };

/**
 * Returns the shims unchanged, and gives them their types. If a declared model is passed, its records' types are used.
 */
export function defineShims(shims: Shims): Shims;
export function defineShims<D>(model: PublicModel<D>, shims: NoInfer<Shims<D>>): Shims<D>;
export function defineShims(first: object, second?: object): object {
  return second ?? first;
}

const HOOKS = ['valid', 'migrate', 'preferredOwner', 'defaults', 'validate', 'extract'] as const;
export type HookName = (typeof HOOKS)[number];

/** A user's function, wrapped so that whatever it throws fails the row. */
export type Hook = (...args: unknown[]) => Promise<unknown>;

/** What a user's modules export. */
export interface UserCode {
  readonly shims?: unknown;
  /**
   * The shims of an export, for all its files. Where `shims` has the same hook for the same type, the hook in `shims`
   * wins.
   */
  readonly sharedShims?: unknown;
  /** A declared model, for its own hooks. */
  readonly model?: CompiledModel;
}

type HooksByType = Map<RecordType, Partial<Record<HookName, Hook[]>>>;

function isHookName(name: string): name is HookName {
  return HOOKS.some((hook) => hook === name);
}

/** Wraps a user's function as a `Hook`. `holder` is the object that has the function, and becomes its `this`. */
function guarded(name: string, holder: object, hook: unknown): Hook {
  if (typeof hook !== 'function') throw new RowgraftError(`${name} must be a function`);
  return async (...args) => {
    try {
      return await hook.apply(holder, args);
    } catch (error) {
      throw shimFailure(name, describeThrown(error));
    }
  };
}

/** A hook can throw anything, and not only an error with a message. */
function describeThrown(thrown: unknown): string {
  const isData = typeof thrown === 'object' && thrown !== null && !(thrown instanceof Error);
  const text = isData ? inspect(thrown, { breakLength: Infinity }) : messageOf(thrown ?? '');
  return text || 'it threw an error with no message';
}

/** Fails a row for what a hook threw or returned. */
export function shimFailure(hook: string, problem: string): RowError {
  const detail = problem.slice(0, 1000);
  return new RowError(fault('shim', null, message('shim-failed', { hook, detail, rule: withoutValues(detail) })));
}

/** A user's hooks, checked against a model and ready to be found by type. */
export class BoundShims {
  private readonly hooks: HooksByType = new Map();
  private readonly attributes = new Map<RecordType, Map<Column | Reference, Hook>>();

  /** The places of the unmapped columns that a hook has read. */
  readonly columnsRead = new Set<number>();

  constructor(model: CompiledModel, code: UserCode = {}) {
    for (const type of [...(code.model?.types ?? []), ...(code.model?.subtypes ?? [])]) {
      if (type.hooks) this.add(model, declaredName(type), type.hooks);
    }
    // A declared model's own hooks always run, before the shim of the same name.
    const ofModel = new Map([...this.hooks].map(([type, hooks]) => [type, { ...hooks }]));
    for (const shims of [code.sharedShims, code.shims]) {
      if (shims === undefined) continue;
      if (typeof shims !== 'object' || shims === null) throw new RowgraftError('expected an object of hooks by type');
      for (const [name, shim] of Object.entries(shims)) withPlace(name, () => this.add(model, name, shim, ofModel));
    }
  }

  /** A type's hooks of one kind, those of its supertypes first. */
  hooksFor(type: RecordType, name: HookName): Hook[] {
    return ancestryOf(type).flatMap((ancestor) => this.hooks.get(ancestor)?.[name] ?? []);
  }

  /** The shim for one property. A subtype's shim replaces that of its supertype. */
  attribute(type: RecordType, property: Column | Reference): Hook | undefined {
    return ancestryOf(type)
      .flatMap((ancestor) => this.attributes.get(ancestor)?.get(property) ?? [])
      .at(-1);
  }

  /** The names of the fields whose text goes to a hook. */
  fieldsOf({ parts }: Plan): string[] {
    return parts.flatMap(({ type, assignments }) =>
      assignments.flatMap(({ field, column }) => (field && this.attribute(type, column) ? field.name : [])),
    );
  }

  /**
   * The `row` that hooks get. Each cell is there under the file's heading, and under the migration's name if that
   * differs.
   */
  rowOf({ header, fields, migration, unmapped }: Plan, cells: readonly Cell[]): Row {
    const row: Record<string, string> = Object.create(null);
    const text = (cell: Cell | undefined): string =>
      migration.input.trim === false ? textIn(cell) : textIn(cell).trim();
    for (const [place, heading] of header.entries()) row[heading] ??= text(cells[place]);
    for (const field of fields) {
      const cell = unsplitCell(field, cells);
      row[field.mapping.column] ??= text(cell);
    }
    // Of two equal headings, the first can also be read without its number.
    for (const heading of header) if (heading.endsWith('#1')) row[heading.slice(0, -2)] ??= row[heading]!;
    for (const place of unmapped) if (!this.columnsRead.has(place)) this.watchColumn(row, header[place]!, place);
    return row;
  }

  /** Makes a read of an unmapped column show in `columnsRead`, so that the run does not call the column unused. */
  private watchColumn(row: Row, heading: string, place: number): void {
    let value = row[heading];
    Object.defineProperty(row, heading, {
      get: () => {
        this.columnsRead.add(place);
        return value;
      },
      set: (given: string) => {
        value = given;
      },
    });
  }

  /** Whether any type has a hook of this kind. */
  has(name: HookName): boolean {
    return [...this.hooks.values()].some((hooks) => hooks[name]);
  }

  private add(model: CompiledModel, typeName: string, shim: unknown, ofModel?: HooksByType): void {
    const type = typeNamed(model, typeName);
    if (typeof shim !== 'object' || shim === null) throw new RowgraftError('expected an object of hooks');
    const hooks = getOrAdd(this.hooks, type, () => ({}));
    const attributes = getOrAdd(this.attributes, type, () => new Map());
    for (const [name, hook] of Object.entries(shim)) {
      if (name === 'attributes') {
        for (const [property, attributeHook] of Object.entries(hook ?? {})) {
          attributes.set(shimmedProperty(type, property), guarded(`${typeName}.${property}`, hook, attributeHook));
        }
      } else if (!isHookName(name)) {
        throw new RowgraftError(`there is no hook ${quoted(name)}. ${suggestion(name, ['attributes', ...HOOKS])}`);
      } else if (hook !== undefined) {
        const modelHooks = ofModel?.get(type)?.[name] ?? [];
        hooks[name] = [...modelHooks, guarded(`${typeName}.${name}`, shim, hook)];
      }
    }
  }
}

/** The property that a key of `attributes` names: a column, a reference, `@id`, or a key within a json column. */
function shimmedProperty(type: RecordType, name: string): Column | Reference {
  if (findNamed(type.columns, name)) return propertyNamed(type, name);
  if (name === EXTERNAL_ID.name) return EXTERNAL_ID;
  return findJsonKey(type, name.split('.')) ?? propertyNamed(type, name);
}

/** A field's value as one cell. A list is given as the cell that holds it or, from a template, joined by commas. */
function unsplitCell(field: Field, cells: readonly Cell[]): Cell | undefined {
  const value = field.read(cells);
  if (!isList(value)) return value;
  return field.source === 'cell' ? cells[field.places[0]!] : value.map((item) => textIn(item as Cell)).join();
}
