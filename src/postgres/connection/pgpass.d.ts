declare module 'pgpass/lib/helper.js' {
  import type { Stats } from 'node:fs';
  import type { Readable } from 'node:stream';

  export interface Login {
    readonly host: string;
    readonly port: number;
    readonly database?: string;
    readonly user?: string;
  }

  const helper: {
    getFileName(): string;
    usePgPass(stats: Stats, path: string): boolean;
    getPassword(login: Login, file: Readable, callback: (password: string | undefined) => void): void;
  };
  export default helper;
}
