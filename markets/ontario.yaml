# ontario (IESO), from IESO. The addresses are not tested against the live services: `meritcast check` does that.
# The IESO's terms of use.
# Weather forecasts are from Open-Meteo, under CC BY 4.0. Its free service is for non-commercial use only.
timezone: Etc/GMT+5
holidays: "CA-ON"
currency: CAD
price_floor: -100
price_cap: 2000
# Offers close at 10:00 Toronto time. This clock keeps standard time, so in summer that is 09:00.
issue_time: "08:00"
gate_closure: "09:00"
results: "13:30"
sources:
  # The zonal price replaced the HOEP on 2025-05-01, and is defined differently.
  - url: https://reports-public.ieso.ca/public/DAHourlyOntarioZonalPrice/PUB_DAHourlyOntarioZonalPrice_{start:%Y%m%d}.xml
    since: 2025-05-01
    online_days: 90
    rate_limit: 5/s
    columns: {price: ZonalPrice}
  - url: https://reports-public.ieso.ca/public/Demand/PUB_Demand_{start:%Y}.csv
    since: 2025-01-01
    every: year
    revised_days: 31
    rate_limit: 5/s
    columns: {load: Ontario Demand}
  # The weather as it was forecast 2 to 7 days before each hour. The forecast of one day before
  # comes after the issue time for most hours. Times are in GMT, as each reply says.
  - &toronto
    url: https://previous-runs-api.open-meteo.com/v1/forecast?latitude=43.7&longitude=-79.4&start_date={start:%Y-%m-%d}&end_date={last:%Y-%m-%d}&wind_speed_unit=ms&hourly=temperature_2m_previous_day2,temperature_2m_previous_day3,temperature_2m_previous_day4,temperature_2m_previous_day5,temperature_2m_previous_day6,temperature_2m_previous_day7,wind_speed_100m_previous_day2,wind_speed_100m_previous_day3,wind_speed_100m_previous_day4,wind_speed_100m_previous_day5,wind_speed_100m_previous_day6,wind_speed_100m_previous_day7,shortwave_radiation_previous_day2,shortwave_radiation_previous_day3,shortwave_radiation_previous_day4,shortwave_radiation_previous_day5,shortwave_radiation_previous_day6,shortwave_radiation_previous_day7
    since: 2024-01-01
    every: month
    ahead_days: 9
    incremental: true
    # A request counts as up to four of its 600 calls a minute, 5,000 an hour and 10,000 a day.
    rate_limit: 100/min
    quota: [1200/h, 2400/d]
    optional: true
    published_before: [2d, 3d, 4d, 5d, 6d, 7d]
    release_delay: 8h   # those days count from a run's start, and it is out 4 to 8 hours later
    columns:
      temperature_toronto: temperature_2m_previous_day{days}
      wind_toronto: wind_speed_100m_previous_day{days}
  - <<: *toronto
    stamps: end   # radiation is the mean of the hour before
    columns:
      sun_toronto: shortwave_radiation_previous_day{days}
  - &southwest
    <<: *toronto
    url: https://previous-runs-api.open-meteo.com/v1/forecast?latitude=42.5&longitude=-82.0&start_date={start:%Y-%m-%d}&end_date={last:%Y-%m-%d}&wind_speed_unit=ms&hourly=temperature_2m_previous_day2,temperature_2m_previous_day3,temperature_2m_previous_day4,temperature_2m_previous_day5,temperature_2m_previous_day6,temperature_2m_previous_day7,wind_speed_100m_previous_day2,wind_speed_100m_previous_day3,wind_speed_100m_previous_day4,wind_speed_100m_previous_day5,wind_speed_100m_previous_day6,wind_speed_100m_previous_day7,shortwave_radiation_previous_day2,shortwave_radiation_previous_day3,shortwave_radiation_previous_day4,shortwave_radiation_previous_day5,shortwave_radiation_previous_day6,shortwave_radiation_previous_day7
    columns:
      temperature_southwest: temperature_2m_previous_day{days}
      wind_southwest: wind_speed_100m_previous_day{days}
  - <<: *southwest
    stamps: end   # radiation is the mean of the hour before
    columns:
      sun_southwest: shortwave_radiation_previous_day{days}
  - &ottawa
    <<: *toronto
    url: https://previous-runs-api.open-meteo.com/v1/forecast?latitude=45.4&longitude=-75.7&start_date={start:%Y-%m-%d}&end_date={last:%Y-%m-%d}&wind_speed_unit=ms&hourly=temperature_2m_previous_day2,temperature_2m_previous_day3,temperature_2m_previous_day4,temperature_2m_previous_day5,temperature_2m_previous_day6,temperature_2m_previous_day7,wind_speed_100m_previous_day2,wind_speed_100m_previous_day3,wind_speed_100m_previous_day4,wind_speed_100m_previous_day5,wind_speed_100m_previous_day6,wind_speed_100m_previous_day7,shortwave_radiation_previous_day2,shortwave_radiation_previous_day3,shortwave_radiation_previous_day4,shortwave_radiation_previous_day5,shortwave_radiation_previous_day6,shortwave_radiation_previous_day7
    columns:
      temperature_ottawa: temperature_2m_previous_day{days}
      wind_ottawa: wind_speed_100m_previous_day{days}
  - <<: *ottawa
    stamps: end   # radiation is the mean of the hour before
    columns:
      sun_ottawa: shortwave_radiation_previous_day{days}
delays: {load: 1d}
