-- Devices of which at least a tenth of the outcomes are refuted or unreliable.
create view suspicious_devices as
with devices as (
    select
        device,
        count(*) as outcomes,
        count(*) filter (where verdict = 'refuted') as refuted,
        count(*) filter (where not reliable) as unreliable,
        avg(case when verdict = 'refuted' or not reliable then 1.0 else 0.0 end) as doubted_share,
        last_value(trust order by time, id) as trust,
        max(time) as last_seen
    from outcomes
    group by device
),
refutations as (
    select device, array_agg(reason order by times desc, reason) as reasons
    from (
        select device, reason, count(*) as times
        from (select device, unnest(reasons) as reason from outcomes where verdict = 'refuted')
        group by device, reason
    )
    group by device
)
select devices.device, outcomes, refuted, unreliable, doubted_share, trust, reasons, last_seen
from devices left join refutations on devices.device = refutations.device
where doubted_share >= 0.1
