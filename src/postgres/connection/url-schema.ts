// Works out the search path for a URL that has Prisma's parameter `schema`.

import type { Client } from 'pg';
import { identifier, queryRow } from '../sql.js';

export interface UrlSchema {
  readonly name: string;
  /** The schema exists, and the user may use it. */
  readonly isUsable: boolean;
  readonly searchPath: string;
}

/**
 * Puts a schema before the rest of the search path, which is `givenPath` or else the connection's own. PostgreSQL skips
 * a schema that it cannot use, and would write to the next one. Such a schema therefore stands alone on the path.
 */
export async function readUrlSchema(client: Client, name: string, givenPath?: string): Promise<UrlSchema> {
  const [ownPath, usable] = await queryRow(
    client,
    `select current_setting('search_path'),
       exists (select from pg_namespace where nspname = $1 and has_schema_privilege(oid, 'usage'))`,
    [name],
  );
  const isUsable = usable === 't';
  const rest = givenPath ?? ownPath;
  const searchPath = isUsable && rest ? `${identifier(name)}, ${rest}` : identifier(name);
  return { name, isUsable, searchPath };
}
