create table orders (id integer primary key, status text not null, amount numeric(8, 2), note text);
create table outbox (
    id uuid primary key default gen_random_uuid(),
    aggregatetype text not null default 'order',
    aggregateid text not null,
    type text not null,
    payload jsonb default '{}',
    created_at timestamp(3) not null default (clock_timestamp() at time zone 'UTC')
);

-- Older than the connector.
insert into orders values (9001, 'created'), (9002, 'delivered');

-- The truth, which no connector reads. A step's time is that of its commit.
create table steps (number serial, id integer, activity text, source text);
create view timed_steps as
select *, floor(extract(epoch from pg_xact_commit_timestamp(xmin)) * 1000) as ms from steps;

create function note_step() returns trigger language plpgsql as $$
begin
    if tg_op = 'DELETE' then
        insert into steps (id, activity, source) values (old.id, 'deleted', 'deletes');
    elsif new.status is distinct from old.status then
        insert into steps (id, activity, source) values (new.id, new.status, 'orders');
        insert into outbox (aggregateid, type) values (new.id, new.status);
    end if;
    return null;
end $$;
create trigger noted after insert or update or delete on orders
for each row execute function note_step();
