// The table `remembered_answers`, which keeps how a user last matched a file to its migration, to propose the same for
// the next upload. An id is a hash of the migration's name and the file's headings.

import type { Ledger } from '../ledger.js';

export async function rememberedAnswers(ledger: Ledger, id: string): Promise<unknown> {
  const text = await ledger.value(`select answers from ${ledger.schema}.remembered_answers where id = $1`, [id]);
  return text ? JSON.parse(text) : undefined;
}

export async function rememberAnswers(ledger: Ledger, id: string, answers: object): Promise<void> {
  await ledger.query(
    `insert into ${ledger.schema}.remembered_answers values ($1, $2) on conflict (id) do update set answers = $2`,
    [id, JSON.stringify(answers)],
  );
}
