// The embedded database's data folder: what is in it, how it is made, and whether this Rowgraft can use it.

import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { RowgraftError } from '../../errors.js';

const FORMAT = '1';
const POSTGRES_MAJOR = '18';
const LEFT_BY_THE_SYSTEM = ['lost+found', '.DS_Store'];

/** The paths inside a data folder. */
export interface DataDir {
  readonly path: string;
  /** The file that marks the folder as Rowgraft's, and holds the version of its layout. */
  readonly format: string;
  /** PostgreSQL's own data directory. It exists only once it is whole. */
  readonly cluster: string;
  readonly unfinishedCluster: string;
  readonly log: string;
  /** Present from `db start` until `db stop`. */
  readonly keepRunning: string;
  /** Held by the one command that is looking at, starting or stopping the server. */
  readonly controlLock: string;
  /** Shared by the commands that use the server. */
  readonly leasesLock: string;
  /** Inherited by initdb and by every process of the server, and so held for as long as any of them lives. */
  readonly serverLock: string;
}

export function defaultDataDir(): string {
  return resolve('.rowgraft');
}

export function dataDirAt(folder: string): DataDir {
  const path = resolve(folder);
  return {
    path,
    format: join(path, 'rowgraft-format'),
    cluster: join(path, 'postgres'),
    unfinishedCluster: join(path, 'postgres.unfinished'),
    log: join(path, 'postgres.log'),
    keepRunning: join(path, 'keep-running'),
    controlLock: join(path, 'control.lock'),
    leasesLock: join(path, 'leases.lock'),
    serverLock: join(path, 'server.lock'),
  };
}

/** Makes the folder. It refuses a folder that holds other files, since its .gitignore would hide them from git. */
export function createDataDir(dir: DataDir): void {
  mkdirSync(dir.path, { recursive: true, mode: 0o700 });
  const names = readdirSync(dir.path);
  if (names.includes(basename(dir.format))) return;

  const expected = [basename(dir.controlLock), basename(draftOf(dir.format)), ...LEFT_BY_THE_SYSTEM];
  if (names.some((name) => !expected.includes(name))) {
    throw new RowgraftError(
      `${dir.path} holds other files, so the embedded database cannot be kept there. ` +
        'Give --data-dir a new or empty folder.',
    );
  }
}

/** Marks a new folder as Rowgraft's. The caller holds the control lock. */
export function markDataDir(dir: DataDir): void {
  if (!existsSync(dir.format)) {
    writeFileSync(draftOf(dir.format), `${FORMAT}\n`, { flush: true });
    renameSync(draftOf(dir.format), dir.format);
  }
  const gitignore = join(dir.path, '.gitignore');
  if (!existsSync(gitignore)) writeFileSync(gitignore, '*\n');
}

/** Whether the folder is a Rowgraft data folder. Throws if it is, but this user or this version cannot use it. */
export function recogniseDataDir(dir: DataDir): boolean {
  const owner = statSync(dir.format, { throwIfNoEntry: false })?.uid;
  if (owner === undefined) return false;
  if (owner !== process.geteuid?.()) {
    throw new RowgraftError(
      `The embedded database in ${dir.path} belongs to another user (uid ${owner}). ` +
        'Run the command as that user, or give another --data-dir.',
    );
  }
  checkVersion(dir, dir.format, 'format', FORMAT);
  if (existsSync(dir.cluster)) checkVersion(dir, join(dir.cluster, 'PG_VERSION'), 'PostgreSQL', POSTGRES_MAJOR);
  return true;
}

function checkVersion(dir: DataDir, file: string, subject: string, supported: string): void {
  const found = readFileSync(file, 'utf8').trim();
  if (found === supported) return;
  throw new RowgraftError(
    `The embedded database in ${dir.path} was made with ${subject} ${found}, and this Rowgraft uses ` +
      `${subject} ${supported}. Open it with the Rowgraft that made it, or give another --data-dir.`,
  );
}

function draftOf(path: string): string {
  return `${path}.draft`;
}
