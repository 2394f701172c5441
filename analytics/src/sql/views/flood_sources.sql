-- Each node that an incident's latest answer takes to be more likely a source than not.
create view flood_sources as
select * from (
    select incident, time, device, probability, array_has(quarantined, device) as quarantined
    from (
        select incident, time, quarantined, unnest(sources) as device, unnest(source_probabilities) as probability
        from latest_sources
    )
    union all
    -- Format 1 named one source.
    select incident, time, source as device, candidates[1]['probability'] as probability, false as quarantined
    from latest_sources
    where coalesce(cardinality(sources), 0) = 0 and source is not null
)
where probability > 0.5
