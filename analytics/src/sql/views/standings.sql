-- One standing for each device, from its last day of outcomes and its last week of floods.
-- The console's standing.js has the same rule.
create view standings as
with seen as (
    select device, max(time) as last_seen from outcomes group by device
),
days as (
    select
        seen.device, last_seen,
        count(*) filter (where counts) as outcomes,
        count(*) filter (where counts and verdict = 'certified') as certified,
        count(*) filter (where counts and verdict = 'refuted') as refuted,
        count(*) filter (where counts and not reliable) as unreliable,
        count(*) filter (where counts and (verdict = 'refuted' or not reliable)) as bad,
        sum(case when not counts or not reliable or verdict = 'refuted' then 0.0 when certified then 1.0 else 0.5 end) as credit
    from seen join (
        -- A quarantine is the flood's doing, which is counted already.
        select device, time, verdict, certified, reliable, not array_has(reasons, 'quarantined') as counts from outcomes
    ) marked on seen.device = marked.device and time >= last_seen - interval '1 day'
    group by seen.device, last_seen
),
floods as (
    select seen.device, count(*) as floods, sum(probability) as blame
    from seen join flood_sources on seen.device = flood_sources.device and time >= last_seen - interval '7 days'
    group by seen.device
)
select
    days.device,
    (1 + credit) / (2 + outcomes + 4 * bad) * power(0.25, coalesce(blame, 0.0)) as standing,
    outcomes, certified, refuted, unreliable, coalesce(floods, 0) as floods, last_seen
from days left join floods on days.device = floods.device
