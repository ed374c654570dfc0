// An xlsx workbook keeps its texts in one table of shared strings, to which cells refer by index. This file holds that
// table.

import { appendFileSync, closeSync, openSync, readSync } from 'node:fs';
import type { Archive } from '../../bytes/archive.js';
import { isStringText, readXml, unescaped } from '../xml-parts.js';

const MOST_IN_MEMORY = 16 << 20;
const WRITE_SIZE = 1 << 20;

/**
 * The shared strings, end to end in UTF-16. Beyond the first 16 MB they are in a temporary file, so that memory stays
 * flat.
 */
export class SharedStrings {
  /** The byte offset at which each string ends. */
  private ends = new Float64Array(1024);
  private count = 0;
  private readonly memory = Buffer.allocUnsafe(MOST_IN_MEMORY);
  private unwritten = '';
  /** The byte offset of the first string that is in the temporary file. */
  private spilledFrom = Infinity;

  private constructor(private readonly file: number) {}

  static async read(archive: Archive, part: string | undefined): Promise<SharedStrings> {
    const strings = new SharedStrings(openSync(await archive.source.scratch(), 'a+'));
    let text = '';
    // A string may have several runs of text. Each is unescaped alone, since an escape never spans two runs.
    let run = '';
    try {
      if (part !== undefined) {
        await readXml(archive, part, {
          text(content, name, parent) {
            if (!isStringText(name, parent)) return;
            run += content;
            archive.sizes.check('cellSize', text.length + run.length);
          },
          close(name) {
            if (run !== '') {
              text += unescaped(run);
              run = '';
            }
            if (name !== 'si') return;
            strings.add(text);
            text = '';
          },
        });
      }
      strings.flush();
      return strings;
    } catch (error) {
      strings.close();
      throw error;
    }
  }

  at(index: number): string | undefined {
    if (!(Number.isInteger(index) && index >= 0 && index < this.count)) return undefined;
    const start = this.ends[index - 1] ?? 0;
    const end = this.ends[index]!;
    if (start < this.spilledFrom) return this.memory.toString('utf16le', start, end);
    const bytes = Buffer.allocUnsafe(end - start);
    readSync(this.file, bytes, 0, bytes.length, start - this.spilledFrom);
    return bytes.toString('utf16le');
  }

  close(): void {
    closeSync(this.file);
  }

  private add(text: string): void {
    const start = this.ends[this.count - 1] ?? 0;
    if (this.count === this.ends.length) {
      const longer = new Float64Array(this.count * 2);
      longer.set(this.ends);
      this.ends = longer;
    }
    const end = start + text.length * 2;
    this.ends[this.count] = end;
    this.count++;
    if (end <= MOST_IN_MEMORY) {
      this.memory.write(text, start, 'utf16le');
    } else {
      this.spilledFrom = Math.min(this.spilledFrom, start);
      this.unwritten += text;
      if (this.unwritten.length > WRITE_SIZE) this.flush();
    }
  }

  private flush(): void {
    appendFileSync(this.file, this.unwritten, 'utf16le');
    this.unwritten = '';
  }
}
