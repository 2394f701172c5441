-- Each device in each spoofing event. Ten minutes, or some 5 km, without a spoofed fix part two events.
create view spoofed_devices as
with fixes as (
    select device, time, lat, lon, verdict = 'refuted' as is_refuted, reasons[1] = 'spoofed_area' as is_spoofed
    from outcomes
    where device in (select device from outcomes where reasons[1] = 'spoofed_area')
),
spoofed as (
    select *
    from (
        select
            *,
            last_value(case when not (is_refuted or is_spoofed) then time end) ignore nulls over so_far as believed_time,
            last_value(case when not (is_refuted or is_spoofed) then lat end) ignore nulls over so_far as believed_lat,
            last_value(case when not (is_refuted or is_spoofed) then lon end) ignore nulls over so_far as believed_lon
        from fixes
        window so_far as (partition by device order by time rows unbounded preceding)
    )
    where is_spoofed
),
by_time as (
    select *, count(*) filter (where is_first) over (order by time) as spell
    from (select *, time > lag(time) over (order by time) + interval '10 minutes' as is_first from spoofed)
),
by_lat as (
    select *, count(*) filter (where is_lowest) over (partition by spell order by lat) as band
    from (select *, lat > lag(lat) over (partition by spell order by lat) + 0.05 as is_lowest from by_time)
),
by_lon as (
    select *, count(*) filter (where is_leftmost) over (partition by spell, band order by lon) as square
    from (select *, lon > lag(lon) over (partition by spell, band order by lon) + 0.07 as is_leftmost from by_lat)
),
devices as (
    select
        dense_rank() over (order by spell, band, square) as event,
        device,
        min(time) as started,
        max(time) as ended,
        count(*) as fixes,
        avg(lat) as lat,
        avg(lon) as lon,
        first_value(believed_time order by time) as believed_time,
        first_value(believed_lat order by time) as believed_lat,
        first_value(believed_lon order by time) as believed_lon
    from by_lon
    group by spell, band, square, device
),
-- A device that was switched on under the spoofer is believed at the false place, until the others are noticed.
judged as (select *, distance_m(lat, lon, believed_lat, believed_lon) > 500 as was_elsewhere from devices)
select
    event,
    device,
    started,
    ended,
    fixes,
    lat,
    lon,
    case when was_elsewhere then believed_time end as believed_time,
    case when was_elsewhere then believed_lat end as believed_lat,
    case when was_elsewhere then believed_lon end as believed_lon
from judged
