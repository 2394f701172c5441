-- One value a reading, cell and window, merged from the outcomes that are certified and reliable.
-- A device's reports are merged first, so it has one voice however often it reports.
create view readings as
with believed as (
    select
        cast(window_start as date) as date, window_start, cell, device, lat, lon, readings, text_readings,
        -- A window whose devices all have no trust still gets their plain mean.
        greatest(trust, 1e-9) as weight
    from outcomes
    where certified and reliable
),

numbers as (
    select *, regexp_like(reading, '(^|[^a-z0-9])(db[aczm]?|l[acz]?eq|lden|la_?(max|min))($|[^a-z0-9])', 'i') as is_decibels
    from (
        select
            date, window_start, cell, device, lat, lon, weight,
            unnest(map_keys(readings)) as reading,
            unnest(map_values(readings)) as value
        from believed
    )
),
device_numbers as (
    select
        date, window_start, cell, reading, is_decibels,
        avg(case when is_decibels then power(10.0, value / 10.0) else value end) as amount,
        avg(weight) as weight, count(*) as reports, avg(lat) as lat, avg(lon) as lon
    from numbers
    -- No sound in air is this loud, and one such level would drown every other.
    where not is_decibels or abs(value) <= 200
    group by date, window_start, cell, reading, is_decibels, device
),

device_categories as (
    select
        date, window_start, cell, reading, device, category,
        avg(weight) as weight, count(*) as reports, avg(lat) as lat, avg(lon) as lon
    from (
        select
            date, window_start, cell, device, lat, lon, weight,
            unnest(map_keys(text_readings)) as reading,
            unnest(map_values(text_readings)) as category
        from believed
    )
    group by date, window_start, cell, reading, device, category
),
-- A device that names several categories splits its vote among them.
ballots as (
    select *, cast(reports as double) / sum(reports) over (partition by date, window_start, cell, reading, device) as share
    from device_categories
),
votes as (
    select
        date, window_start, cell, reading, category,
        sum(share * weight) as votes, sum(share) as devices, sum(reports) as reports,
        sum(share * lat) as lat_sum, sum(share * lon) as lon_sum
    from ballots
    group by date, window_start, cell, reading, category
)

select
    date, window_start, cell, reading,
    case
        when is_decibels then 10.0 * log10(sum(weight * amount) / sum(weight))
        else sum(weight * amount) / sum(weight)
    end as value,
    arrow_cast(null, 'Utf8') as category,
    cast(null as double) as agreement,
    count(*) as devices, sum(reports) as reports, avg(lat) as lat, avg(lon) as lon
from device_numbers
group by date, window_start, cell, reading, is_decibels
union all
select
    date, window_start, cell, reading,
    cast(null as double) as value,
    -- Rounded, so that the order of a sum cannot break a tie.
    first_value(category order by round(votes, 12) desc, category) as category,
    max(votes) / sum(votes) as agreement,
    cast(round(sum(devices)) as bigint) as devices, sum(reports) as reports,
    sum(lat_sum) / sum(devices) as lat, sum(lon_sum) / sum(devices) as lon
from votes
group by date, window_start, cell, reading
