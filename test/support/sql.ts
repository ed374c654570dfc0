import pg from 'pg';

type TextRow = (string | null)[];

/** Runs statements on a connection of their own, and gives the last one's rows as `a|b|∅`. */
export async function sqlLines(url: string, sql: string): Promise<string[]> {
  const client = new pg.Client({
    connectionString: url,
    options: '-c TimeZone=UTC -c DateStyle=ISO',
    types: { getTypeParser: () => (text: string) => text },
  });
  // A test may kill the server; the query's own rejection reports that.
  client.on('error', () => {});
  await client.connect();
  try {
    const results = [await client.query<TextRow>({ text: sql, rowMode: 'array' })].flat();
    return results.at(-1)!.rows.map((row) => row.map((cell) => cell ?? '∅').join('|'));
  } finally {
    await client.end();
  }
}

export async function runSql(url: string, sql: string): Promise<void> {
  await sqlLines(url, sql);
}
