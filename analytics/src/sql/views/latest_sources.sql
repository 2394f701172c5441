-- An incident is answered again as its sightings grow, so its latest answer used the most.
create view latest_sources as
select * except (recency)
from (
    select *, row_number() over (partition by incident order by sightings desc, time, source) as recency
    from sources
)
where recency = 1
