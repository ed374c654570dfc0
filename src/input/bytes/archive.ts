// Reads the entries of a zip file, with checks against damage and zip bombs. An entry is also called a part, as in a
// workbook. Names are looked up without regard to case.

import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { crc32 } from 'node:zlib';
import { type Entry, openPromise, type ZipFile } from 'yauzl';
import { messageOf, type Refusal, refusal, type RowgraftError } from '../../errors.js';
import type { DamagedFormat } from '../../messages/en/unreadable-formats.js';
import { quoted } from '../../text.js';
import { asFileError, unicodeEncodingOf } from '../files.js';
import type { SizeCheck } from '../limits.js';
import type { Source } from '../source.js';

const MOST_ENTRIES = 65_535;

/** The refusal of a file that cannot be unpacked or parsed. `problem` is what the reader or its library has found. */
export function damaged(file: string, problem: string, format: DamagedFormat = 'workbook'): Refusal {
  return refusal('damaged-file', { file, format, detail: problem.slice(0, 300) });
}

/** A zip file: a workbook, or the files of an export. */
export class Archive {
  private constructor(
    private readonly zip: ZipFile,
    private readonly entries: ReadonlyMap<string, Entry>,
    readonly source: Source,
    readonly sizes: SizeCheck,
  ) {}

  static async open(source: Source, sizes: SizeCheck): Promise<Archive> {
    let zip: ZipFile | undefined;
    try {
      zip = await openPromise(source.path, { autoClose: false });
      if (zip.entryCount > MOST_ENTRIES) throw new Error('it has too many parts');
      const entries = new Map<string, Entry>();
      let repeatedName: string | undefined;
      for await (const entry of zip.eachEntry()) {
        const name = entry.fileName.toLowerCase();
        if (entries.has(name) && !name.endsWith('/')) repeatedName = entry.fileName;
        entries.set(name, entry);
      }
      const archive = new Archive(zip, entries, source, sizes);
      if (repeatedName !== undefined && !archive.isDocument) {
        throw new Error(`it has ${quoted(repeatedName)} twice`);
      }
      return archive;
    } catch (error) {
      zip?.close();
      throw damaged(source.name, messageOf(error), formatByName(source.name));
    }
  }

  /** Whether the entries are the parts of a workbook or another document, and not files in their own right. */
  get isDocument(): boolean {
    const isOpenDocument = this.has('content.xml') && (this.has('mimetype') || this.has('META-INF/manifest.xml'));
    return isOpenDocument || ['_rels/.rels', 'xl/workbook.xml', 'Index/Document.iwa'].some((part) => this.has(part));
  }

  get unpackedSize(): number {
    return [...this.entries.values()].reduce((sum, { uncompressedSize }) => sum + uncompressedSize, 0);
  }

  get size(): number {
    return this.zip.fileSize;
  }

  has(part: string): boolean {
    return this.entries.has(part.toLowerCase());
  }

  /** The names of the archive's files in their own case, without its folders. */
  get names(): string[] {
    return [...this.entries.values()].map(({ fileName }) => fileName).filter((name) => !name.endsWith('/'));
  }

  /** Checks the total size of some of the archive's parts against the limit on expansion. */
  checkExpansion(parts: readonly string[]): void {
    const entries = parts.map((part) => this.entries.get(part.toLowerCase())!);
    const unpackedSize = entries.reduce((sum, entry) => sum + entry.uncompressedSize, 0);
    const packedSize = entries.reduce((sum, entry) => sum + entry.compressedSize, 0);
    // Entries can overlap, and so claim more packed bytes than the file has.
    this.sizes.checkExpansion(unpackedSize, Math.min(packedSize, this.size));
  }

  /** Reads a part's bytes. yauzl checks the part's stated size, but not its checksum. */
  async *bytes(part: string): AsyncGenerator<Buffer> {
    const entry = this.entries.get(part.toLowerCase());
    if (!entry) throw this.damaged(`it has no ${part}`);
    if (entry.isEncrypted()) throw refusal('password-protected', { file: this.source.name, isArchive: true });
    this.checkExpansion([part]);
    let checksum = 0;
    try {
      for await (const bytes of (await this.zip.openReadStreamPromise(entry)) as AsyncIterable<Buffer>) {
        this.source.signal?.throwIfAborted();
        checksum = crc32(bytes, checksum);
        yield bytes;
      }
    } catch (error) {
      throw this.source.signal?.aborted ? error : this.damaged(`${part}: ${messageOf(error)}`);
    }
    if (checksum !== entry.crc32) throw this.damaged(`${part} fails its checksum`);
  }

  /** Unpacks an entry into a numbered temporary file. An entry's name cannot be trusted, so it never becomes a path. */
  async unpack(entry: string, name: string): Promise<Source> {
    const path = await this.source.scratch();
    await pipeline(this.bytes(entry), createWriteStream(path)).catch((error: unknown) =>
      Promise.reject(asFileError('write', path, error)),
    );
    return { ...this.source, path, name };
  }

  async *text(part: string): AsyncGenerator<string> {
    let decoder: InstanceType<typeof TextDecoder> | undefined;
    try {
      for await (const bytes of this.bytes(part)) {
        decoder ??= new TextDecoder(unicodeEncodingOf(bytes), { fatal: true });
        yield decoder.decode(bytes, { stream: true });
      }
    } catch (error) {
      throw error instanceof TypeError ? this.damaged(`${part}: ${error.message}`) : error;
    }
  }

  private damaged(problem: string): RowgraftError {
    return damaged(this.source.name, problem, this.isDocument ? 'workbook' : 'zip');
  }

  close(): void {
    this.zip.close();
  }
}

/** What to call a file that cannot be opened, and so shows nothing but its name. */
function formatByName(name: string): DamagedFormat {
  if (/\.zip$/i.test(name)) return 'zip';
  return /\.(xls\w?|ods)$/i.test(name) ? 'workbook' : 'zip-or-workbook';
}
