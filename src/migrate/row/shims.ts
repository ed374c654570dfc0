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
import type { Plan } from '../plan/plan.js';

/** A row's cells by column name. An empty cell is an empty string. */
export type Row = Readonly<Record<string, string>>;

export interface ShimContext<D = Declarations> {
  readonly row: Row;
  /** The run's values for the migration's `params`. */
  readonly params: Readonly<Record<string, string>>;
  /** A further record, which is saved if one of the row's records comes to refer to it. */
  make<N extends ConcreteName<D>>(type: N, properties?: PropertiesOf<D, N>): DeclaredRecord<D, N>;
}

type AttributeShims<D, Self> = {
  // A value's shim gets the cell's text, and a reference's gets the record that it is about to be set to.
  // oxlint-disable-next-line typescript/no-explicit-any
  readonly [P in keyof Self & string]?: (value: any, context: ShimContext<D> & { readonly self: Self }) => unknown;
};

/** The hooks for one type. Any may be async, and one that throws fails its row. */
export interface Shim<D = Declarations, Self = AnyRecord> {
  readonly attributes?: AttributeShims<D, Self>;
  /** False drops the record with its dependents. If that is the target, the row is skipped. */
  valid?(self: Self, context: ShimContext<D>): unknown;
  /** Runs once the row's records are linked. */
  migrate?(self: Self, context: ShimContext<D> & { readonly migrated: readonly AnyRecord[] }): unknown;
  preferredOwner?(self: Self, candidates: readonly AnyRecord[]): unknown;
  /** What it adds is written only if the record is created. */
  defaults?(self: Self, context: ShimContext<D>): unknown;
  validate?(self: Self, context: ShimContext<D>): unknown;
  /** Gives a line of the extract for a saved record, or nothing. */
  extract?(self: Self, context: Pick<ShimContext<D>, 'row' | 'params'>): unknown;
}

export type Shims<D = Declarations> = { readonly [N in keyof D]?: Shim<D, DeclaredRecord<D, N>> };

/** Gives shims their types: those of a declared model's records, if it is passed. */
export function defineShims(shims: Shims): Shims;
export function defineShims<D>(model: PublicModel<D>, shims: NoInfer<Shims<D>>): Shims<D>;
export function defineShims(first: object, second?: object): object {
  return second ?? first;
}

const HOOKS = ['valid', 'migrate', 'preferredOwner', 'defaults', 'validate', 'extract'] as const;
export type HookName = (typeof HOOKS)[number];

/** A user's function, whose failure is its row's. */
export type Hook = (...args: unknown[]) => Promise<unknown>;

/** What a user's modules export. */
export interface UserCode {
  readonly shims?: unknown;
  /** Where `shims` has the same hook for the same type, that replaces this one. */
  readonly sharedShims?: unknown;
  /** A declared model, for its own hooks. */
  readonly model?: CompiledModel;
}

function guarded(name: string, holder: object, hook: unknown): Hook {
  if (typeof hook !== 'function') throw new RowgraftError(`${name} must be a function`);
  return async (...args) => {
    try {
      return await hook.apply(holder, args);
    } catch (error) {
      throw shimFailure(name, messageOf(error));
    }
  };
}

/** Fails a row for what a hook threw or returned. */
export function shimFailure(hook: string, problem: string): RowError {
  const detail = problem.slice(0, 1000);
  return new RowError(fault('shim', null, message('shim-failed', { hook, detail, rule: withoutValues(detail) })));
}

/** A user's hooks, checked against a model and ready to be found by type. */
export class BoundShims {
  private readonly hooks = new Map<RecordType, Partial<Record<HookName, Hook[]>>>();
  private readonly attributes = new Map<RecordType, Map<Column | Reference, Hook>>();

  /** The places of the unmapped columns that a hook has read. */
  readonly columnsRead = new Set<number>();

  constructor(model: CompiledModel, code: UserCode = {}) {
    for (const type of [...(code.model?.types ?? []), ...(code.model?.subtypes ?? [])]) {
      if (type.hooks) this.add(model, declaredName(type), type.hooks);
    }
    const ofModel = new Map([...this.hooks].map(([type, hooks]) => [type, { ...hooks }]));
    for (const shims of [code.sharedShims, code.shims]) {
      if (shims === undefined) continue;
      if (typeof shims !== 'object' || shims === null) throw new RowgraftError('expected an object of hooks by type');
      for (const [name, shim] of Object.entries(shims)) withPlace(name, () => this.add(model, name, shim, ofModel));
    }
  }

  /** A type's hooks of one kind, those of its supertypes first. */
  of(type: RecordType, name: HookName): Hook[] {
    return ancestryOf(type).flatMap((own) => this.hooks.get(own)?.[name] ?? []);
  }

  attribute(type: RecordType, property: Column | Reference): Hook | undefined {
    return ancestryOf(type)
      .flatMap((own) => this.attributes.get(own)?.get(property) ?? [])
      .at(-1);
  }

  /** The names of the fields whose text goes to a hook. */
  fieldsOf({ parts }: Plan): string[] {
    return parts.flatMap(({ type, assignments }) =>
      assignments.flatMap(({ field, column }) => (field && this.attribute(type, column) ? field.name : [])),
    );
  }

  /** By the file's own names, and by the migration's where they differ. */
  rowOf({ header, fields, migration, unmapped }: Plan, cells: readonly Cell[]): Row {
    const row: Record<string, string> = Object.create(null);
    const text = (cell: Cell | undefined): string =>
      migration.input.trim === false ? textIn(cell) : textIn(cell).trim();
    header.forEach((name, place) => (row[name] ??= text(cells[place])));
    for (const field of fields) {
      const value = field.read(cells);
      const whole = !isList(value)
        ? value
        : field.source === 'cell'
          ? cells[field.places[0]!]
          : value.map((item) => textIn(item as Cell)).join();
      row[field.mapping.column] ??= text(whole);
    }
    // Without its number, a heading that stands twice is the first.
    for (const name of header) if (name.endsWith('#1')) row[name.slice(0, -2)] ??= row[name]!;
    for (const place of unmapped) {
      if (this.columnsRead.has(place)) continue;
      let value = row[header[place]!]!;
      const get = (): string => (this.columnsRead.add(place), value);
      const set = (given: string): unknown => (value = given);
      Object.defineProperty(row, header[place]!, { get, set });
    }
    return row;
  }

  has(name: HookName): boolean {
    return [...this.hooks.values()].some((hooks) => hooks[name]);
  }

  private add(model: CompiledModel, typeName: string, shim: unknown, ofModel?: BoundShims['hooks']): void {
    const type = typeNamed(model, typeName);
    if (typeof shim !== 'object' || shim === null) throw new RowgraftError('expected an object of hooks');
    const hooks = getOrAdd(this.hooks, type, () => ({}));
    const attributes = getOrAdd(this.attributes, type, () => new Map());
    for (const [name, hook] of Object.entries(shim)) {
      if (name === 'attributes') {
        for (const [property, own] of Object.entries(hook ?? {})) {
          attributes.set(
            (findNamed(type.columns, property)
              ? undefined
              : property === EXTERNAL_ID.name
                ? EXTERNAL_ID
                : findJsonKey(type, property.split('.'))) ?? propertyNamed(type, property),
            guarded(`${typeName}.${property}`, hook, own),
          );
        }
      } else if (!HOOKS.includes(name as HookName)) {
        throw new RowgraftError(`there is no hook ${quoted(name)}. ${suggestion(name, ['attributes', ...HOOKS])}`);
      } else if (hook !== undefined)
        hooks[name as HookName] = [
          ...(ofModel?.get(type)?.[name as HookName] ?? []),
          guarded(`${typeName}.${name}`, shim, hook),
        ];
    }
  }
}
