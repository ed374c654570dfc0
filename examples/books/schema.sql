create table author (id serial primary key, name text not null unique);
create table book (
  id serial primary key,
  title text not null unique,
  author_id integer not null references author,
  copies integer not null
);
