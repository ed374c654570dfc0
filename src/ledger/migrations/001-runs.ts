/** Runs with the ledger's schema as the only one on the search path. */
export default `
create table run (
  id text primary key,
  idempotency_key text unique,
  state text not null check (state in ('queued', 'running', 'paused', 'stopped', 'cancelled', 'completed', 'undoing', 'undone')),
  reason text,
  file text not null,
  target text not null,
  dry boolean not null,
  journalled boolean not null,
  -- A dry run's sample of changes, as JSON.
  sample text,
  -- JSON as text, because jsonb refuses the NUL that a user's header or cell may hold.
  pinned text not null,
  -- Every resume and retry begins an epoch, in which the jobs of earlier ones do nothing.
  epoch integer not null default 1,
  -- The last row committed in this epoch, and the last ever taken from the stored input.
  cursor bigint not null default 0,
  input_cursor bigint not null default 0,
  failure_limit bigint,
  read bigint not null default 0,
  saved bigint not null default 0,
  skipped bigint not null default 0,
  failed bigint not null default 0,
  waiting bigint not null default 0,
  records jsonb not null default '{}',
  unkeyed text[] not null default '{}',
  created_at timestamptz not null default clock_timestamp(),
  started_at timestamptz,
  ended_at timestamptz,
  constraint every_row_is_counted_once check (read >= saved + skipped + failed + waiting)
);
create index on run (created_at);
create index on run (state) where state in ('queued', 'running');

create table input (
  run text not null references run on delete cascade,
  last_row bigint not null,
  gzipped bytea not null,
  primary key (run, last_row)
);
alter table input alter gzipped set storage external;

create table batch (
  run text not null references run on delete cascade,
  committed_at timestamptz not null default clock_timestamp(),
  rows integer not null,
  read_ms real not null,
  build_ms real not null,
  write_ms real not null
);
create index on batch (run, committed_at);

create table failed_row (
  run text not null references run on delete cascade,
  row bigint not null,
  line bigint not null,
  code text not null,
  field text,
  message text not null,
  cause text not null,
  cells text not null,
  -- Someone has changed its cells since it failed.
  mended boolean not null default false,
  -- On its way through the queues again, and so counted as pending.
  retrying boolean not null default false,
  primary key (run, row)
);

-- Changes to failed_row that the dead-letter queue has yet to hear of.
create table dead_letter_change (
  id bigint generated always as identity primary key,
  run text not null,
  row bigint not null,
  added boolean not null
);
create index on dead_letter_change (run, id);

create table waiting_row (
  run text not null references run on delete cascade,
  row bigint not null,
  payload text not null,
  needs text[] not null,
  provides text[] not null,
  primary key (run, row)
);

create table waiting_target (
  run text not null,
  row bigint not null,
  signature text collate "C" not null,
  primary key (run, row, signature),
  foreign key (run, row) references waiting_row on delete cascade
);
create index on waiting_target (signature, run, row);

create table extract_line (
  run text not null references run on delete cascade,
  row bigint not null,
  lines text not null,
  primary key (run, row)
);

create table journal (
  run text not null references run on delete cascade,
  id bigint generated always as identity,
  written_at timestamptz not null default clock_timestamp(),
  relation text not null,
  columns text[] not null,
  key text[] not null,
  rows text not null,
  stamps text not null,
  befores text,
  primary key (run, id)
);
create index on journal (relation, id);
-- Hashes do not compress.
alter table journal alter stamps set storage external, alter rows set storage external;

-- An undo gave a record its old values, but a trigger made it hash otherwise than it once did. Any run that
-- began before then may need to know.
create table restored_hash (
  was bigint not null,
  became bigint not null,
  noted_at timestamptz not null default clock_timestamp(),
  primary key (was, became)
);

create table worker (
  id uuid primary key,
  stages text[] not null,
  -- Set for a command that works on its own run and then ends.
  run text,
  lacks text[] not null,
  backend_pid integer not null,
  seen_at timestamptz not null
);
`;
