# Ontario's day-ahead zonal price, from the IESO. The address is untested: see docs/reading.md.
# It replaced the HOEP (ontario_hoep.yaml) on 2025-05-01, and is defined differently.
timezone: Etc/GMT+5
currency: CAD
holidays: CA-ON
issue_time: "09:00"   # before the auction's results
sources:
  - url: https://reports-public.ieso.ca/public/DAHourlyOntarioZonalPrice/PUB_DAHourlyOntarioZonalPrice_{start:%Y%m%d}.xml
    since: 2025-05-01
    online_days: 90
    columns: {price: ZonalPrice}
  - url: https://reports-public.ieso.ca/public/Demand/PUB_Demand_{start:%Y}.csv
    since: 2025-01-01
    every: year
    revised_days: 31
    columns: {load: Ontario Demand}
known: {price: after_auction}
delays: {load: 1d}
