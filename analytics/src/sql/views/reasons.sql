-- How often each reason stands on an outcome. An outcome counts under each of its reasons.
create view reasons as
with counted as (
    select verdict, reason, count(*) as outcomes
    from (select verdict, unnest(reasons) as reason from outcomes)
    group by verdict, reason
)
select verdict, counted.reason, outcomes, meaning
from counted left join reason_codes on counted.reason = reason_codes.reason
