// Gathers a connection's parameters as libpq does: from the URL, a service file and the environment.

import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { RowgraftError } from '../../errors.js';
import { quoted } from '../../text.js';
import { isKnownParameter, libpqSpelling, SETTING_NAMES } from './parameter-names.js';

/** libpq's connection parameters, by their keywords. */
export type ConnectionParameters = Readonly<Record<string, string | undefined>>;

/** The environment variable for each parameter, from "Environment Variables" in libpq's manual. */
const VARIABLES: Readonly<Record<string, string>> = {
  host: 'PGHOST',
  hostaddr: 'PGHOSTADDR',
  port: 'PGPORT',
  dbname: 'PGDATABASE',
  user: 'PGUSER',
  password: 'PGPASSWORD',
  passfile: 'PGPASSFILE',
  service: 'PGSERVICE',
  options: 'PGOPTIONS',
  application_name: 'PGAPPNAME',
  connect_timeout: 'PGCONNECT_TIMEOUT',
  target_session_attrs: 'PGTARGETSESSIONATTRS',
  channel_binding: 'PGCHANNELBINDING',
  require_auth: 'PGREQUIREAUTH',
  requirepeer: 'PGREQUIREPEER',
  gssencmode: 'PGGSSENCMODE',
  requiressl: 'PGREQUIRESSL',
  sslmode: 'PGSSLMODE',
  sslnegotiation: 'PGSSLNEGOTIATION',
  sslcert: 'PGSSLCERT',
  sslkey: 'PGSSLKEY',
  sslrootcert: 'PGSSLROOTCERT',
  sslcrl: 'PGSSLCRL',
  sslcrldir: 'PGSSLCRLDIR',
  ssl_min_protocol_version: 'PGSSLMINPROTOCOLVERSION',
  ssl_max_protocol_version: 'PGSSLMAXPROTOCOLVERSION',
  timezone: 'PGTZ',
  datestyle: 'PGDATESTYLE',
};

/** One `-c name=value` or `--name=value` in a connection's `options`. */
const SETTING_OPTION = /(?:^|\s)(?:-c\s*|--)([\w.-]+)=((?:\\.|\S)*)/gs;

const URL_PARTS = /^postgres(?:ql)?:\/\/(?:([^:/?]*)(?::([^/?]*))?@)?([^/?]*)(?:\/([^?]*))?(?:\?(.*))?$/s;

/** The URL's parameters take precedence over its service's, and the service's over the environment's. */
export function connectionParameters(url: string, env: NodeJS.ProcessEnv = process.env): ConnectionParameters {
  const inUrl = fromUrl(url);
  const inEnvironment = nonEmpty(Object.entries(VARIABLES).map(([name, variable]) => [name, env[variable]]));
  const service = inUrl.service ?? inEnvironment.service;
  const parameters = { ...inEnvironment, ...(service === undefined ? {} : fromService(service, env)), ...inUrl };
  // To ignore one of these would be to connect with less security than was asked for.
  const unsupported =
    ['requirepeer', 'sslcrldir'].find((name) => parameters[name]) ??
    (parameters.gssencmode === 'require' && 'gssencmode=require');
  if (unsupported) throw new RowgraftError(`the connection parameter ${unsupported} is not supported`);
  return parameters;
}

/** The names of the URL's parameters that mean nothing to Rowgraft or to libpq. */
export function unknownParameters(url: string): string[] {
  return Object.entries(fromUrl(url))
    .filter(([name, value]) => !isKnownParameter(name, value))
    .map(([name]) => name);
}

function nonEmpty(entries: readonly (readonly [string, string | undefined])[]): ConnectionParameters {
  return Object.fromEntries(entries.filter(([, value]) => value));
}

function decoded(text = ''): string {
  return text.replace(/(%[\da-f]{2})+/gi, (escapes) => Buffer.from(escapes.replaceAll('%', ''), 'hex').toString());
}

/** Splits `host:port` or `[ipv6]:port`. Either part may be empty. Returns undefined for any other text. */
function parseAddress(server: string): { host: string; port: string } | undefined {
  const match = /^(?:\[(.*)\]|([^:]*))(?::(\d*))?$/.exec(server);
  if (!match) return undefined;
  const [, bracketedHost, plainHost, port = ''] = match;
  return { host: decoded(bracketedHost ?? plainHost), port };
}

function fromUrl(url: string): ConnectionParameters {
  const [matched, user, password, servers = '', dbname, query] = URL_PARTS.exec(url) ?? [];
  const addresses = servers.split(',').map(parseAddress);
  if (!matched || !addresses.every((address) => address !== undefined)) {
    throw new RowgraftError(
      'the database URL must look like postgres://user@host:5432/name, with any "/" or "?" in a password percent-encoded',
    );
  }
  return nonEmpty([
    ['user', decoded(user)],
    ['password', decoded(password)],
    ['host', addresses.map(({ host }) => host).join()],
    ['port', addresses.some(({ port }) => port) ? addresses.map(({ port }) => port).join() : ''],
    ['dbname', decoded(dbname)],
    ...fromQuery(query),
  ]);
}

function fromQuery(query: string | undefined): [name: string, value: string][] {
  const given = [...new URLSearchParams(query)].map(([name, value]): [string, string] => [libpqSpelling(name), value]);
  const requiresTls = given.some(([name, value]) => name === 'ssl' && value === 'require');
  // The later of two entries wins, so an `sslmode` in the URL overrides `ssl=require`.
  return requiresTls ? [['sslmode', 'require'], ...given] : given;
}

function fromService(name: string, env: NodeJS.ProcessEnv): ConnectionParameters {
  const files = [env.PGSERVICEFILE ?? join(homedir(), '.pg_service.conf')];
  if (env.PGSYSCONFDIR) files.push(join(env.PGSYSCONFDIR, 'pg_service.conf'));
  for (const file of files.filter((path) => existsSync(path))) {
    const sections = readFileSync(file, 'utf8').split(/^[ \t]*\[/m);
    const section = sections.slice(1).find((text) => text.startsWith(`${name}]`));
    if (section) {
      return nonEmpty([...section.matchAll(/^[ \t]*(\w+)=(.*)$/gm)].map(([, key, value]) => [key!, value!.trim()]));
    }
  }
  throw new RowgraftError(`the service ${quoted(name)} is not in ${files.join(' or ')}`);
}

/** Checks that a parameter's value is one of the `choices`. The first choice is the default. */
export function choiceOf<Choice extends string>(
  name: string,
  value: string | undefined,
  choices: readonly [byDefault: Choice, ...others: Choice[]],
): Choice {
  if (value === undefined) return choices[0];
  const choice = choices.find((candidate) => candidate === value);
  if (choice === undefined) {
    throw new RowgraftError(`${name} must be one of ${choices.join(', ')}, not ${quoted(value)}`);
  }
  return choice;
}

/** The `options` to start a connection with. `client_encoding` is left out, since `pg` speaks only UTF-8. */
export function startupOptions(parameters: ConnectionParameters): string {
  const named = SETTING_NAMES.flatMap((name) =>
    parameters[name] ? `-c ${name}=${parameters[name].replace(/[\s\\]/g, '\\$&')}` : [],
  );
  const given = (parameters.options ?? '').replace(SETTING_OPTION, (option, name: string) =>
    /^client[_-]encoding$/i.test(name) ? '' : option,
  );
  return [given, ...named].join(' ').trim();
}

/** The settings that a connection's `options` ask for. */
export function settingsIn(options: string): Record<string, string> {
  const found = options.matchAll(SETTING_OPTION);
  return Object.fromEntries(
    [...found].map(([, name, value]) => [name!.replaceAll('-', '_'), value!.replace(/\\(.)/gs, '$1')]),
  );
}
