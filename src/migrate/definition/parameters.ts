// A migration's `params`: checks the values that a run gives, and puts them wherever the migration has `$name`.

import { RowgraftError } from '../../errors.js';
import { quoted, storable, suggestion } from '../../text.js';
import type { RunArguments } from './migration.js';
import { PARAMETER, paramsSchema } from './schema.js';
import { isTable, parse, within, type Written } from './written.js';

/** The names and defaults of a migration's parameters. Undefined if the migration has no `params`. */
export function declaredParameters(migration: Written): Map<string, string | null> | undefined {
  if (!isTable(migration.value) || migration.value.params === undefined) return undefined;
  const declared = parse(paramsSchema, within(migration, 'params'));
  const badName = [...declared.keys()].find((name) => !PARAMETER.test(`$${name}`));
  if (badName === undefined) return declared;
  throw new RowgraftError(
    `${migration.placeOf(['params', badName])}: a parameter's name has only letters, digits, _ and -`,
  );
}

/** The values of one run's parameters. The constructor refuses a parameter that is unknown or missing. */
export class RunParameters {
  readonly values: Readonly<Record<string, string>>;
  /** The migration has a `params` key. Without one, a `$name` in a default or a setting is ordinary text. */
  private readonly areDeclared: boolean;

  constructor(migration: Written, given: RunArguments['params'] = {}) {
    const declared = declaredParameters(migration);
    const names = [...(declared?.keys() ?? [])];
    const texts = new Map(
      Object.entries(given).flatMap(([name, value]) => (value == null ? [] : [[name, textOf(name, value)]])),
    );
    const unknown = [...texts.keys()].find((name) => !names.includes(name));
    if (unknown !== undefined) {
      throw new RowgraftError(
        `${migration.placeOf(['params'])}: there is no parameter ${quoted(unknown)}. ${suggestion(unknown, names)}`,
      );
    }
    const values: [name: string, value: string][] = [];
    const missing: string[] = [];
    for (const [name, defaultValue] of declared ?? []) {
      const text = texts.get(name);
      if (defaultValue !== null) values.push([name, text ?? defaultValue]);
      // An unset shell variable gives an empty text, which must not pass for a required value.
      else if (text?.trim()) values.push([name, text]);
      else missing.push(name);
    }
    if (missing.length > 0) {
      const flags = missing.map((name) => `--param ${name}=VALUE`).join(' ');
      throw new RowgraftError(
        `${migration.placeOf(['params'])}: this run needs a value for ${missing.join(', ')}. Give it with ${flags}.`,
      );
    }
    this.values = Object.fromEntries(values);
    this.areDeclared = declared !== undefined;
  }

  /** Fills in the parameters under the keys that may have them. */
  fillMigration(migration: Written): Written {
    if (!isTable(migration.value)) return migration;
    const value = { ...migration.value };
    const filled = (part: unknown, path: readonly string[], strict = this.areDeclared): unknown => {
      // `source` is a single value. Under the other keys, a single value is a file's name or a mistake.
      if (!isTable(part) && path[0] !== 'source') return part;
      return this.filled(part, (keys) => migration.placeOf([...path, ...keys]), strict);
    };
    for (const key of ['defaults', 'input']) value[key] = filled(value[key], [key]);
    for (const key of ['scope', 'session', 'source']) value[key] = filled(value[key], [key], true);
    if (isTable(value.model)) {
      const refined = Object.entries(value.model).map(([type, refinement]) => [
        type,
        isTable(refinement)
          ? { ...refinement, defaults: filled(refinement.defaults, ['model', type, 'defaults']) }
          : refinement,
      ]);
      value.model = Object.fromEntries(refined);
    }
    return { ...migration, value };
  }

  /** Fills in the parameters of a file that the migration includes as its `defaults`. */
  fillDefaultsFile(part: Written): Written {
    return { ...part, value: this.filled(part.value, (keys) => part.placeOf(keys), this.areDeclared) };
  }

  /** Replaces each `$name`, at any depth. An undeclared name is refused if `strict`, and is otherwise left as text. */
  private filled(value: unknown, placeOf: (keys: readonly string[]) => string, strict: boolean): unknown {
    if (Array.isArray(value)) return value.map((item) => this.filled(item, placeOf, strict));
    if (isTable(value)) {
      const entries = Object.entries(value).map(([key, item]) => [
        key,
        this.filled(item, (keys) => placeOf([key, ...keys]), strict),
      ]);
      return Object.fromEntries(entries);
    }
    const name = typeof value === 'string' ? PARAMETER.exec(value)?.[1] : undefined;
    if (name !== undefined && Object.hasOwn(this.values, name)) return this.values[name];
    if (name === undefined || !strict) return value;
    const known = Object.keys(this.values);
    const advice = known.length > 0 ? suggestion(name, known) : `Add \`params: { ${name}: ~ }\`.`;
    throw new RowgraftError(`${placeOf([])}: $${name} is not declared under \`params\`. ${advice}`);
  }
}

function textOf(name: string, value: unknown): string {
  const text = typeof value === 'object' ? undefined : String(value as string);
  if (text !== undefined && storable(text) === text) return text;
  throw new RowgraftError(`the parameter ${quoted(name)} must be a single value, with no NUL or broken character`);
}
