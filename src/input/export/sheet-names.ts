import type { InputSettings } from '../../migrate/input-settings.js';
import type { Source } from '../source.js';

/** None, unless the file is a workbook. */
export async function sheetNames({ path, name }: Source, settings: InputSettings): Promise<string[]> {
  const whole = await (await import('./members.js')).openExport(path, settings, name);
  await whole.dispose();
  return whole.members.flatMap(({ sheet }) => sheet ?? []);
}
