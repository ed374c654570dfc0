import { ID } from './loading.js';

/** Two shops with the same keys. Phones, jobs and their steps have no column for their shop, and a tag is shared. */
export const shops = {
  schema: `create table shops (id integer primary key, name text unique); insert into shops values (1, 'one'), (2, 'two');
    create table firms (${ID}, shop_id integer not null references shops, name text not null, city text, unique (shop_id, name));
    create table people (${ID}, shop_id integer not null references shops, email text not null, slug text unique, name text,
      firm_id integer references firms, boss_id integer references people, extra jsonb not null default '{}');
    create table phones (${ID}, person_id integer not null references people on delete cascade, kind text not null default 'home',
      number text unique, unique (person_id, kind));
    create table tags (${ID}, name text not null unique);
    create table taggings (${ID}, person_id integer not null references people, tag_id integer not null references tags,
      unique (person_id, tag_id));
    create table jobs (${ID}, firm_id integer not null references firms, code text unique, title text);
    create table steps (${ID}, job_id integer not null references jobs, code text unique, title text);
    insert into firms (shop_id, name, city) values (1, 'a', 'secret'), (2, 'a', null), (1, 'b', 'secret');
    insert into people (shop_id, email, slug, name, firm_id) values (1, 'a', 'a', 'secret', 1), (2, 'a', 'b', null, 2), (1, 'b', null, 'secret', 3);
    insert into phones (person_id, number) values (1, 'a'), (2, 'b');
    insert into jobs (firm_id, code, title) values (1, 'a', 'secret'), (2, 'b', null);
    insert into steps (job_id, code, title) values (1, 'a', 'secret'), (2, 'b', null);
    insert into tags (name) values ('a'); insert into taggings (person_id, tag_id) values (1, 1)`,
  scoped: 'params: { shop: ~ }\nscope: { shop_id: $shop }\nmodel: { Person: { key: [email] } }\n',
  two: { params: { shop: 2 } },
};
