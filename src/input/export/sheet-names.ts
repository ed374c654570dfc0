import type { InputSettings } from '../../migrate/input-settings.js';
import type { Source } from '../source.js';

/** The names of a workbook's sheets. The list is empty for any other file. */
export async function sheetNames({ path, name }: Source, settings: InputSettings): Promise<string[]> {
  const { openExport } = await import('./members.js');
  const opened = await openExport(path, settings, name);
  await opened.dispose();
  return opened.members.flatMap(({ sheet }) => sheet ?? []);
}
