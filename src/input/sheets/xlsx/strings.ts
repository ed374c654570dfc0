import { appendFileSync, closeSync, openSync, readSync } from 'node:fs';
import type { Archive } from '../../bytes/archive.js';
import { isStringText, readXml, unescaped } from '../xml-parts.js';

const MOST_IN_MEMORY = 16 << 20;
const WRITE_SIZE = 1 << 20;

/** A workbook's shared strings. Beyond the first 16 MB they are in a temporary file, so that memory stays flat. */
export class SharedStrings {
  /** Where each string ends, in UTF-16 bytes. */
  private ends = new Float64Array(1024);
  private count = 0;
  private readonly first = Buffer.allocUnsafe(MOST_IN_MEMORY);
  private unwritten = '';
  /** Where the strings in the file begin. */
  private spilledFrom = Infinity;

  private constructor(private readonly file: number) {}

  static async read(archive: Archive, part: string | undefined): Promise<SharedStrings> {
    const strings = new SharedStrings(openSync(await archive.source.scratch(), 'a+'));
    // An escape never spans two runs of text.
    let [text, run] = ['', ''];
    try {
      if (part !== undefined) {
        await readXml(archive, part, {
          text(content, name, parent) {
            if (isStringText(name, parent)) archive.sizes.check('cellSize', text.length + (run += content).length);
          },
          close(name) {
            if (run !== '') [text, run] = [text + unescaped(run), ''];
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
    const [start, end] = [this.ends[index - 1] ?? 0, this.ends[index]!];
    if (start < this.spilledFrom) return this.first.toString('utf16le', start, end);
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
    if ((this.ends[this.count++] = start + text.length * 2) <= MOST_IN_MEMORY) this.first.write(text, start, 'utf16le');
    else {
      this.spilledFrom = Math.min(this.spilledFrom, start);
      if ((this.unwritten += text).length > WRITE_SIZE) this.flush();
    }
  }

  private flush(): void {
    appendFileSync(this.file, this.unwritten, 'utf16le');
    this.unwritten = '';
  }
}
