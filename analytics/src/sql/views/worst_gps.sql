-- Devices with a fix that their own track refutes. Rank 1 has the most.
create view worst_gps as
with devices as (
    select
        device,
        count(*) as fixes,
        count(*) filter (where fault = 'gps_spike') as spikes,
        count(*) filter (where fault = 'impossible_jump') as jumped,
        count(*) filter (where fault = 'spoofed_area') as spoofed,
        count(*) filter (where fault = 'frozen_position') as frozen,
        count(*) filter (where fault = 'zero_coordinate') as zeroed
    from (select device, case when verdict = 'refuted' then reasons[1] end as fault from outcomes)
    group by device
),
faulty as (select *, spikes + jumped + spoofed + frozen + zeroed as bad_fixes from devices)
select
    row_number() over (order by bad_fixes desc, device) as rank,
    device,
    bad_fixes,
    fixes,
    cast(bad_fixes as double) / fixes as bad_share,
    spikes,
    jumped,
    spoofed,
    frozen,
    zeroed
from faulty
where bad_fixes > 0
