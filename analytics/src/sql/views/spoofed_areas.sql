-- Each event in which three devices or more were put at one false place.
create view spoofed_areas as
select
    event,
    min(started) as started,
    max(ended) as ended,
    count(*) as devices,
    sum(fixes) as fixes,
    median(believed_lat) as believed_lat,
    median(believed_lon) as believed_lon,
    median(lat) as lat,
    median(lon) as lon,
    array_agg(device order by device) as device_names
from spoofed_devices
group by event
having count(*) >= 3
