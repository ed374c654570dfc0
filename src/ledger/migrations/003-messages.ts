/** Runs with the ledger's schema as the only one on the search path. */
export default `
-- A message's id and arguments, as JSON. What earlier versions stored has only its text, and so has NULL here.
alter table run add reason_data text;

-- The cause's key is a hash of the id and of the arguments that do not differ from row to row. Rows are grouped by it.
alter table failed_row add message_data text, add cause_key text;
alter table dismissed_row add message_data text, add cause_key text;

-- The heartbeats of processes that have a long transaction open. The id is the one with which they mark it.
create table process (id integer primary key, seen_at timestamptz not null);
`;
