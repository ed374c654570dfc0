-- A database as ledger version 3 left it, from scripts/ledger-sample.mjs.
SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
CREATE SCHEMA rowgraft_ledger;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.pet (
    tag text NOT NULL,
    age integer,
    born date
);
CREATE TABLE rowgraft_ledger.batch (
    run text NOT NULL,
    committed_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    rows integer NOT NULL,
    read_ms real NOT NULL,
    build_ms real NOT NULL,
    write_ms real NOT NULL,
    number bigint NOT NULL
);
ALTER TABLE rowgraft_ledger.batch ALTER COLUMN number ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME rowgraft_ledger.batch_number_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE rowgraft_ledger.dead_letter_change (
    id bigint NOT NULL,
    run text NOT NULL,
    "row" bigint NOT NULL,
    added boolean NOT NULL
);
ALTER TABLE rowgraft_ledger.dead_letter_change ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME rowgraft_ledger.dead_letter_change_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE rowgraft_ledger.dismissed_row (
    run text NOT NULL,
    "row" bigint NOT NULL,
    line bigint NOT NULL,
    code text NOT NULL,
    field text,
    message text NOT NULL,
    cause text NOT NULL,
    cells text NOT NULL,
    mended boolean DEFAULT false NOT NULL,
    retrying boolean DEFAULT false NOT NULL,
    other_faults text,
    message_data text,
    cause_key text
);
CREATE TABLE rowgraft_ledger.external_id (
    space bigint NOT NULL,
    id text NOT NULL COLLATE pg_catalog."C",
    key text NOT NULL COLLATE pg_catalog."C",
    run text NOT NULL
);
CREATE TABLE rowgraft_ledger.extract_line (
    run text NOT NULL,
    "row" bigint NOT NULL,
    lines text NOT NULL
);
CREATE TABLE rowgraft_ledger.failed_row (
    run text NOT NULL,
    "row" bigint NOT NULL,
    line bigint NOT NULL,
    code text NOT NULL,
    field text,
    message text NOT NULL,
    cause text NOT NULL,
    cells text NOT NULL,
    mended boolean DEFAULT false NOT NULL,
    retrying boolean DEFAULT false NOT NULL,
    other_faults text,
    message_data text,
    cause_key text
);
CREATE TABLE rowgraft_ledger.id_space (
    id bigint NOT NULL,
    source text NOT NULL,
    scope text NOT NULL,
    relation text NOT NULL
);
CREATE TABLE rowgraft_ledger.input (
    run text NOT NULL,
    last_row bigint NOT NULL,
    gzipped bytea NOT NULL
);
ALTER TABLE ONLY rowgraft_ledger.input ALTER COLUMN gzipped SET STORAGE EXTERNAL;
CREATE TABLE rowgraft_ledger.journal (
    run text NOT NULL,
    id bigint NOT NULL,
    written_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    relation text NOT NULL,
    columns text[] NOT NULL,
    key text[] NOT NULL,
    rows text NOT NULL,
    stamps text NOT NULL,
    befores text,
    deleted boolean DEFAULT false NOT NULL
);
ALTER TABLE ONLY rowgraft_ledger.journal ALTER COLUMN rows SET STORAGE EXTERNAL;
ALTER TABLE ONLY rowgraft_ledger.journal ALTER COLUMN stamps SET STORAGE EXTERNAL;
ALTER TABLE rowgraft_ledger.journal ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME rowgraft_ledger.journal_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE rowgraft_ledger.key_list (
    run text NOT NULL,
    name text NOT NULL,
    id bigint NOT NULL,
    keys text NOT NULL
);
ALTER TABLE ONLY rowgraft_ledger.key_list ALTER COLUMN keys SET STORAGE EXTERNAL;
ALTER TABLE rowgraft_ledger.key_list ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME rowgraft_ledger.key_list_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE rowgraft_ledger.ledger (
    id text NOT NULL,
    version integer NOT NULL,
    read_ms numeric DEFAULT 0 NOT NULL,
    build_ms numeric DEFAULT 0 NOT NULL,
    write_ms numeric DEFAULT 0 NOT NULL
);
CREATE TABLE rowgraft_ledger.process (
    id integer NOT NULL,
    seen_at timestamp with time zone NOT NULL
);
CREATE TABLE rowgraft_ledger.remembered_answers (
    id text NOT NULL,
    answers text NOT NULL
);
CREATE TABLE rowgraft_ledger.restored_hash (
    was bigint NOT NULL,
    became bigint NOT NULL,
    noted_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL
);
CREATE TABLE rowgraft_ledger.row_edit (
    run text NOT NULL,
    "row" bigint NOT NULL,
    epoch integer NOT NULL,
    befores text NOT NULL
);
CREATE TABLE rowgraft_ledger.run (
    id text NOT NULL,
    idempotency_key text,
    state text NOT NULL,
    reason text,
    file text NOT NULL,
    target text NOT NULL,
    dry boolean NOT NULL,
    journalled boolean NOT NULL,
    sample text,
    pinned text NOT NULL,
    epoch integer DEFAULT 1 NOT NULL,
    cursor bigint DEFAULT 0 NOT NULL,
    input_cursor bigint DEFAULT 0 NOT NULL,
    failure_limit bigint,
    read bigint DEFAULT 0 NOT NULL,
    saved bigint DEFAULT 0 NOT NULL,
    skipped bigint DEFAULT 0 NOT NULL,
    failed bigint DEFAULT 0 NOT NULL,
    waiting bigint DEFAULT 0 NOT NULL,
    records jsonb DEFAULT '{}'::jsonb NOT NULL,
    unkeyed text[] DEFAULT '{}'::text[] NOT NULL,
    created_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    started_at timestamp with time zone,
    ended_at timestamp with time zone,
    findings text DEFAULT '{}'::text NOT NULL,
    undo_holder text,
    undo_until timestamp with time zone,
    confirm_by timestamp with time zone,
    confirmed_as text,
    reason_data text,
    CONSTRAINT every_row_is_counted_once CHECK ((read >= (((saved + skipped) + failed) + waiting))),
    CONSTRAINT run_state_check CHECK ((state = ANY (ARRAY['queued'::text, 'running'::text, 'paused'::text, 'stopped'::text, 'cancelled'::text, 'completed'::text, 'undoing'::text, 'undone'::text])))
);
CREATE TABLE rowgraft_ledger.upload (
    id text NOT NULL,
    details text NOT NULL,
    expires_at timestamp with time zone NOT NULL,
    run text
);
CREATE TABLE rowgraft_ledger.upload_chunk (
    upload text NOT NULL,
    number integer NOT NULL,
    bytes bytea NOT NULL
);
CREATE TABLE rowgraft_ledger.waiting_row (
    run text NOT NULL,
    "row" bigint NOT NULL,
    payload text NOT NULL,
    needs text[] NOT NULL,
    provides text[] NOT NULL
);
CREATE TABLE rowgraft_ledger.waiting_target (
    run text NOT NULL,
    "row" bigint NOT NULL,
    signature text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE rowgraft_ledger.worker (
    id uuid NOT NULL,
    stages text[] NOT NULL,
    run text,
    lacks text[] NOT NULL,
    backend_pid integer NOT NULL,
    seen_at timestamp with time zone NOT NULL
);
INSERT INTO public.pet VALUES ('rex', 2, '2024-01-02');
INSERT INTO rowgraft_ledger.batch OVERRIDING SYSTEM VALUE VALUES ('kkt7hh3yku', '2026-12-24 19:28:50.556725+00', 4, 0.088201, 4.942237, 14.383763, 1);
INSERT INTO rowgraft_ledger.dismissed_row VALUES ('kkt7hh3yku', 4, 4, 'invalid-value', 'age', 'age: "none" is not a whole number: correct it, or map it with a filter', 'age is not a whole number', '["junk","none","",""]', false, false, NULL, '{"id":"not-a-whole-number","args":{"field":"age","value":"none"}}', 'not-a-whole-number:26a9c2531a3a7dea');
INSERT INTO rowgraft_ledger.failed_row VALUES ('kkt7hh3yku', 2, 2, 'invalid-value', 'age', 'age: "old" is not a whole number: correct it, or map it with a filter', 'age is not a whole number', '["tom","old","2024-02-30","grey"]', false, false, '[{"code":"invalid-value","field":"born","message":"born: \"2024-02-30\" is not a day of the calendar","id":"no-such-day","args":{"field":"born","value":"2024-02-30"}}]', '{"id":"not-a-whole-number","args":{"field":"age","value":"old"}}', 'not-a-whole-number:26a9c2531a3a7dea');
INSERT INTO rowgraft_ledger.failed_row VALUES ('kkt7hh3yku', 3, 3, 'invalid-value', 'age', 'age: "雪" is not a whole number: correct it, or map it with a filter', 'age is not a whole number', '["zoë","雪","","white"]', false, false, NULL, '{"id":"not-a-whole-number","args":{"field":"age","value":"雪"}}', 'not-a-whole-number:26a9c2531a3a7dea');
INSERT INTO rowgraft_ledger.input VALUES ('czgt2qwas9', 1, '\x1f8b0800000000000003f3898e36d431d489564aca57d2513255d251528a8d8d0500d2a29a6916000000');
INSERT INTO rowgraft_ledger.journal OVERRIDING SYSTEM VALUE VALUES ('kkt7hh3yku', 1, '2026-12-24 19:28:50.551301+00', '"public"."pet"', '{tag,age,born}', '{tag}', '[1]', '6575657239273306740 ["rex"]', NULL, false);
INSERT INTO rowgraft_ledger.key_list OVERRIDING SYSTEM VALUE VALUES ('e3gxaec4fv', 'before/0/', 1, '["rex"]');
INSERT INTO rowgraft_ledger.ledger VALUES ('079dd66086dc', 3, 0, 0, 0);
INSERT INTO rowgraft_ledger.run VALUES ('e3gxaec4fv', NULL, 'stopped', 'the input has no rows, so every pet record that the run judges would be absent. No record has been made absent. If that is meant, resume with --allow-absent', 'the input', 'pet', false, true, NULL, '{"searchPath":"public","timeZone":"Etc/UTC","files":[{"name":"the input","after":0,"last":0,"read":0,"reading":{"format":"csv","dialect":{"delimiter":",","quote":"\""},"header":["tag","age","born"],"headerLine":1,"pad":false,"hints":[],"encoding":"utf-8","settled":[{"column":"age","decimal":"."}]},"migration":{"target":{"name":"Pet","place":"the migration: target"},"fields":[{"column":"tag","paths":["tag"],"place":"the migration: fields.tag"},{"column":"age","paths":["age"],"place":"the migration: fields.age"},{"column":"born","paths":["born"],"place":"the migration: fields.born"}],"defaults":[],"filters":[],"split":[],"lookup":[],"keep":[],"empty":"keep","model":{},"input":{},"params":{},"scope":[],"session":{},"columns":[],"absent":[{"name":"Pet","place":"the migration: absent.Pet"}]},"code":{},"diagram":{"tables":["pet"],"links":[]},"planWarnings":[],"matching":["pet: on the key (tag)"],"unmapped":[],"scope":"{}","idSpaces":[]}],"namedIds":{},"extracts":false,"batchSize":2000,"batchesGrow":true,"paramsOfCall":{},"absent":[{"table":"pet","relation":"\"public\".\"pet\"","holders":[],"files":[0]}],"warnings":[{"id":"no-rows","args":{"isRange":false}}]}', 1, 0, 0, NULL, 0, 0, 0, 0, 0, '{}', '{}', '2026-12-24 19:28:50.689945+00', '2026-12-24 19:28:50.721136+00', '2026-12-24 19:28:50.744767+00', '{"warnings":[]}', NULL, NULL, NULL, NULL, '{"id":"absent-from-empty-file","args":{"file":"the input","table":"pet"}}');
INSERT INTO rowgraft_ledger.run VALUES ('kkt7hh3yku', NULL, 'completed', NULL, 'the input', 'pet', false, true, NULL, '{"searchPath":"public","timeZone":"Etc/UTC","files":[{"name":"the input","after":0,"last":4,"read":4,"reading":{"format":"objects","header":["tag","age","born","colour"],"lacking":[],"pad":true,"encoding":"utf-8","hints":[],"settled":[{"column":"age","decimal":"."}]},"migration":{"target":{"name":"Pet","place":"the migration: target"},"fields":[{"column":"tag","paths":["tag"],"place":"the migration: fields.tag"},{"column":"age","paths":["age"],"place":"the migration: fields.age"},{"column":"born","paths":["born"],"place":"the migration: fields.born"}],"defaults":[],"filters":[],"split":[],"lookup":[],"keep":[],"empty":"keep","model":{},"input":{},"params":{},"scope":[],"session":{},"columns":[],"absent":[]},"code":{},"diagram":{"tables":["pet"],"links":[]},"planWarnings":[],"matching":["pet: on the key (tag)"],"unmapped":[3],"scope":"{}","idSpaces":[]}],"namedIds":{},"extracts":false,"batchSize":2000,"batchesGrow":true,"paramsOfCall":{},"absent":[],"warnings":[]}', 1, 4, 4, NULL, 4, 1, 1, 2, 0, '{"pet": {"created": 1, "updated": 0}}', '{}', '2026-12-24 19:28:50.422664+00', '2026-12-24 19:28:50.494991+00', '2026-12-24 19:28:50.620992+00', '{"warnings":[],"readByShims":[]}', NULL, NULL, NULL, NULL, NULL);
INSERT INTO rowgraft_ledger.run VALUES ('czgt2qwas9', NULL, 'queued', NULL, 'the input', 'pet', false, true, NULL, '{"searchPath":"public","timeZone":"Etc/UTC","files":[{"name":"the input","after":0,"last":1,"read":1,"reading":{"format":"objects","header":["tag","age","born"],"lacking":[],"pad":true,"encoding":"utf-8","hints":[],"settled":[{"column":"age","decimal":"."}]},"migration":{"target":{"name":"Pet","place":"the migration: target"},"fields":[{"column":"tag","paths":["tag"],"place":"the migration: fields.tag"},{"column":"age","paths":["age"],"place":"the migration: fields.age"},{"column":"born","paths":["born"],"place":"the migration: fields.born"}],"defaults":[],"filters":[],"split":[],"lookup":[],"keep":[],"empty":"keep","model":{},"input":{},"params":{},"scope":[],"session":{},"columns":[],"absent":[]},"code":{},"diagram":{"tables":["pet"],"links":[]},"planWarnings":[],"matching":["pet: on the key (tag)"],"unmapped":[],"scope":"{}","idSpaces":[]}],"namedIds":{},"extracts":false,"batchSize":2000,"batchesGrow":true,"paramsOfCall":{},"absent":[],"warnings":[]}', 1, 0, 0, NULL, 1, 0, 0, 0, 0, '{}', '{}', '2026-12-24 19:28:50.781583+00', NULL, NULL, '{"warnings":[]}', NULL, NULL, NULL, NULL, NULL);
SELECT pg_catalog.setval('rowgraft_ledger.batch_number_seq', 1, true);
SELECT pg_catalog.setval('rowgraft_ledger.dead_letter_change_id_seq', 4, true);
SELECT pg_catalog.setval('rowgraft_ledger.journal_id_seq', 1, true);
SELECT pg_catalog.setval('rowgraft_ledger.key_list_id_seq', 2, true);
ALTER TABLE ONLY public.pet
    ADD CONSTRAINT pet_pkey PRIMARY KEY (tag);
ALTER TABLE ONLY rowgraft_ledger.batch
    ADD CONSTRAINT batch_pkey PRIMARY KEY (number);
ALTER TABLE ONLY rowgraft_ledger.dead_letter_change
    ADD CONSTRAINT dead_letter_change_pkey PRIMARY KEY (id);
ALTER TABLE ONLY rowgraft_ledger.dismissed_row
    ADD CONSTRAINT dismissed_row_pkey PRIMARY KEY (run, "row");
ALTER TABLE ONLY rowgraft_ledger.external_id
    ADD CONSTRAINT external_id_pkey PRIMARY KEY (space, id, key);
ALTER TABLE ONLY rowgraft_ledger.extract_line
    ADD CONSTRAINT extract_line_pkey PRIMARY KEY (run, "row");
ALTER TABLE ONLY rowgraft_ledger.failed_row
    ADD CONSTRAINT failed_row_pkey PRIMARY KEY (run, "row");
ALTER TABLE ONLY rowgraft_ledger.id_space
    ADD CONSTRAINT id_space_pkey PRIMARY KEY (id);
ALTER TABLE ONLY rowgraft_ledger.input
    ADD CONSTRAINT input_pkey PRIMARY KEY (run, last_row);
ALTER TABLE ONLY rowgraft_ledger.journal
    ADD CONSTRAINT journal_pkey PRIMARY KEY (run, id);
ALTER TABLE ONLY rowgraft_ledger.key_list
    ADD CONSTRAINT key_list_pkey PRIMARY KEY (run, name, id);
ALTER TABLE ONLY rowgraft_ledger.ledger
    ADD CONSTRAINT ledger_pkey PRIMARY KEY (id);
ALTER TABLE ONLY rowgraft_ledger.process
    ADD CONSTRAINT process_pkey PRIMARY KEY (id);
ALTER TABLE ONLY rowgraft_ledger.remembered_answers
    ADD CONSTRAINT remembered_answers_pkey PRIMARY KEY (id);
ALTER TABLE ONLY rowgraft_ledger.restored_hash
    ADD CONSTRAINT restored_hash_pkey PRIMARY KEY (was, became);
ALTER TABLE ONLY rowgraft_ledger.row_edit
    ADD CONSTRAINT row_edit_pkey PRIMARY KEY (run, "row", epoch);
ALTER TABLE ONLY rowgraft_ledger.run
    ADD CONSTRAINT run_idempotency_key_key UNIQUE (idempotency_key);
ALTER TABLE ONLY rowgraft_ledger.run
    ADD CONSTRAINT run_pkey PRIMARY KEY (id);
ALTER TABLE ONLY rowgraft_ledger.upload_chunk
    ADD CONSTRAINT upload_chunk_pkey PRIMARY KEY (upload, number);
ALTER TABLE ONLY rowgraft_ledger.upload
    ADD CONSTRAINT upload_pkey PRIMARY KEY (id);
ALTER TABLE ONLY rowgraft_ledger.waiting_row
    ADD CONSTRAINT waiting_row_pkey PRIMARY KEY (run, "row");
ALTER TABLE ONLY rowgraft_ledger.waiting_target
    ADD CONSTRAINT waiting_target_pkey PRIMARY KEY (run, "row", signature);
ALTER TABLE ONLY rowgraft_ledger.worker
    ADD CONSTRAINT worker_pkey PRIMARY KEY (id);
CREATE INDEX batch_run_committed_at_idx ON rowgraft_ledger.batch USING btree (run, committed_at);
CREATE INDEX dead_letter_change_run_id_idx ON rowgraft_ledger.dead_letter_change USING btree (run, id);
CREATE INDEX external_id_key_idx ON rowgraft_ledger.external_id USING btree (key);
CREATE INDEX journal_relation_id_idx ON rowgraft_ledger.journal USING btree (relation, id);
CREATE INDEX run_created_at_idx ON rowgraft_ledger.run USING btree (created_at);
CREATE INDEX run_state_idx ON rowgraft_ledger.run USING btree (state) WHERE (state = ANY (ARRAY['queued'::text, 'running'::text]));
CREATE INDEX waiting_target_signature_run_row_idx ON rowgraft_ledger.waiting_target USING btree (signature, run, "row");
ALTER TABLE ONLY rowgraft_ledger.batch
    ADD CONSTRAINT batch_run_fkey FOREIGN KEY (run) REFERENCES rowgraft_ledger.run(id) ON DELETE CASCADE;
ALTER TABLE ONLY rowgraft_ledger.dismissed_row
    ADD CONSTRAINT dismissed_row_run_fkey FOREIGN KEY (run) REFERENCES rowgraft_ledger.run(id) ON DELETE CASCADE;
ALTER TABLE ONLY rowgraft_ledger.extract_line
    ADD CONSTRAINT extract_line_run_fkey FOREIGN KEY (run) REFERENCES rowgraft_ledger.run(id) ON DELETE CASCADE;
ALTER TABLE ONLY rowgraft_ledger.failed_row
    ADD CONSTRAINT failed_row_run_fkey FOREIGN KEY (run) REFERENCES rowgraft_ledger.run(id) ON DELETE CASCADE;
ALTER TABLE ONLY rowgraft_ledger.input
    ADD CONSTRAINT input_run_fkey FOREIGN KEY (run) REFERENCES rowgraft_ledger.run(id) ON DELETE CASCADE;
ALTER TABLE ONLY rowgraft_ledger.journal
    ADD CONSTRAINT journal_run_fkey FOREIGN KEY (run) REFERENCES rowgraft_ledger.run(id) ON DELETE CASCADE;
ALTER TABLE ONLY rowgraft_ledger.key_list
    ADD CONSTRAINT key_list_run_fkey FOREIGN KEY (run) REFERENCES rowgraft_ledger.run(id) ON DELETE CASCADE;
ALTER TABLE ONLY rowgraft_ledger.row_edit
    ADD CONSTRAINT row_edit_run_fkey FOREIGN KEY (run) REFERENCES rowgraft_ledger.run(id) ON DELETE CASCADE;
ALTER TABLE ONLY rowgraft_ledger.upload_chunk
    ADD CONSTRAINT upload_chunk_upload_fkey FOREIGN KEY (upload) REFERENCES rowgraft_ledger.upload(id) ON DELETE CASCADE;
ALTER TABLE ONLY rowgraft_ledger.upload
    ADD CONSTRAINT upload_run_fkey FOREIGN KEY (run) REFERENCES rowgraft_ledger.run(id) ON DELETE SET NULL;
ALTER TABLE ONLY rowgraft_ledger.waiting_row
    ADD CONSTRAINT waiting_row_run_fkey FOREIGN KEY (run) REFERENCES rowgraft_ledger.run(id) ON DELETE CASCADE;
ALTER TABLE ONLY rowgraft_ledger.waiting_target
    ADD CONSTRAINT waiting_target_run_row_fkey FOREIGN KEY (run, "row") REFERENCES rowgraft_ledger.waiting_row(run, "row") ON DELETE CASCADE;
