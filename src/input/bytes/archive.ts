import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { crc32 } from 'node:zlib';
import { type Entry, openPromise, type ZipFile } from 'yauzl';
import { messageOf, type Refusal, refusal, type RowgraftError } from '../../errors.js';
import type { DamagedFormat } from '../../messages/en/unreadable-formats.js';
import { quoted } from '../../text.js';
import { fileError } from '../files.js';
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
      let twice: string | undefined;
      for await (const entry of zip.eachEntry()) {
        const name = entry.fileName.toLowerCase();
        if (entries.has(name) && !name.endsWith('/')) twice = entry.fileName;
        entries.set(name, entry);
      }
      const archive = new Archive(zip, entries, source, sizes);
      if (twice !== undefined && !archive.isDocument) throw new Error(`it has ${quoted(twice)} twice`);
      return archive;
    } catch (error) {
      zip?.close();
      const named = /\.zip$/i.test(source.name) ? 'zip' : /\.(xls\w?|ods)$/i.test(source.name) ? 'workbook' : undefined;
      throw damaged(source.name, messageOf(error), named ?? 'zip-or-workbook');
    }
  }

  /** Its entries are the parts of a workbook or another document, and not files. */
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

  /** The names of its files, as they are spelt. */
  get names(): string[] {
    return [...this.entries.values()].map(({ fileName }) => fileName).filter((name) => !name.endsWith('/'));
  }

  /** Holds some parts together to the limit on expansion. */
  checkExpansion(parts: readonly string[]): void {
    const entries = parts.map((part) => this.entries.get(part.toLowerCase())!);
    const sum = (size: (entry: Entry) => number): number => entries.reduce((total, entry) => total + size(entry), 0);
    this.sizes.checkExpansion(
      sum(({ uncompressedSize }) => uncompressedSize),
      Math.min(
        sum(({ compressedSize }) => compressedSize),
        this.size,
      ),
    );
  }

  /** A part's bytes. yauzl holds it to its stated size, but leaves its checksum to us. */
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

  /** An entry's name never becomes a path: each is unpacked into a numbered file. */
  async unpack(entry: string, name: string): Promise<Source> {
    const path = await this.source.scratch();
    await pipeline(this.bytes(entry), createWriteStream(path)).catch((error: unknown) =>
      Promise.reject((error as NodeJS.ErrnoException).syscall ? fileError('write', path, error) : error),
    );
    return { ...this.source, path, name };
  }

  async *text(part: string): AsyncGenerator<string> {
    let decoder: InstanceType<typeof TextDecoder> | undefined;
    try {
      for await (const bytes of this.bytes(part)) {
        decoder ??= new TextDecoder({ 255: 'utf-16le', 254: 'utf-16be' }[bytes[0]!] ?? 'utf-8', { fatal: true });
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
