-- Verdicts by cell and hour.
create view certification as
select
    date,
    date_trunc('hour', time) as hour,
    cell,
    count(*) as outcomes,
    count(*) filter (where verdict = 'certified') as certified,
    count(*) filter (where verdict = 'refuted') as refuted,
    count(*) filter (where verdict = 'unverified') as unverified,
    avg(case when verdict = 'certified' then 1.0 else 0.0 end) as certified_share,
    avg(lat) as lat,
    avg(lon) as lon
from outcomes
group by date, date_trunc('hour', time), cell
