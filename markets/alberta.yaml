# alberta (AESO), from AESO. The addresses are not tested against the live services: `meritcast check` does that.
# The AESO's terms of use.
# Weather forecasts are from Open-Meteo, under CC BY 4.0. Its free service is for non-commercial use only.
timezone: America/Edmonton
holidays: "CA-AB"
currency: CAD
price_floor: 0
price_cap: 1000
sources:
  - url: http://ets.aeso.ca/ets_web/ip/Market/Reports/ActualForecastWMRQHReportServlet?beginDate={start:%m%d%Y}&endDate={end:%m%d%Y}&contentType=csv
    since: 2024-01-01
    every: month   # the server gives at most 31 days
    rate_limit: 2/s
    date_format: MM/DD/YYYY
    stamps: end
    columns:
      price: Actual Posted Pool Price
      operator_price: Forecast Pool Price
      load: Actual AIL
      load_forecast: Forecast AIL
  # The weather as it was forecast 2 to 7 days before each hour. The forecast of one day before
  # comes after the issue time for most hours. Times are in GMT, as each reply says.
  - &calgary
    url: https://previous-runs-api.open-meteo.com/v1/forecast?latitude=51.0&longitude=-114.1&start_date={start:%Y-%m-%d}&end_date={last:%Y-%m-%d}&wind_speed_unit=ms&hourly=temperature_2m_previous_day2,temperature_2m_previous_day3,temperature_2m_previous_day4,temperature_2m_previous_day5,temperature_2m_previous_day6,temperature_2m_previous_day7,wind_speed_100m_previous_day2,wind_speed_100m_previous_day3,wind_speed_100m_previous_day4,wind_speed_100m_previous_day5,wind_speed_100m_previous_day6,wind_speed_100m_previous_day7,shortwave_radiation_previous_day2,shortwave_radiation_previous_day3,shortwave_radiation_previous_day4,shortwave_radiation_previous_day5,shortwave_radiation_previous_day6,shortwave_radiation_previous_day7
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
      temperature_calgary: temperature_2m_previous_day{days}
      wind_calgary: wind_speed_100m_previous_day{days}
  - <<: *calgary
    stamps: end   # radiation is the mean of the hour before
    columns:
      sun_calgary: shortwave_radiation_previous_day{days}
  - &edmonton
    <<: *calgary
    url: https://previous-runs-api.open-meteo.com/v1/forecast?latitude=53.5&longitude=-113.5&start_date={start:%Y-%m-%d}&end_date={last:%Y-%m-%d}&wind_speed_unit=ms&hourly=temperature_2m_previous_day2,temperature_2m_previous_day3,temperature_2m_previous_day4,temperature_2m_previous_day5,temperature_2m_previous_day6,temperature_2m_previous_day7,wind_speed_100m_previous_day2,wind_speed_100m_previous_day3,wind_speed_100m_previous_day4,wind_speed_100m_previous_day5,wind_speed_100m_previous_day6,wind_speed_100m_previous_day7,shortwave_radiation_previous_day2,shortwave_radiation_previous_day3,shortwave_radiation_previous_day4,shortwave_radiation_previous_day5,shortwave_radiation_previous_day6,shortwave_radiation_previous_day7
    columns:
      temperature_edmonton: temperature_2m_previous_day{days}
      wind_edmonton: wind_speed_100m_previous_day{days}
  - <<: *edmonton
    stamps: end   # radiation is the mean of the hour before
    columns:
      sun_edmonton: shortwave_radiation_previous_day{days}
  - &south
    <<: *calgary
    url: https://previous-runs-api.open-meteo.com/v1/forecast?latitude=49.6&longitude=-112.8&start_date={start:%Y-%m-%d}&end_date={last:%Y-%m-%d}&wind_speed_unit=ms&hourly=temperature_2m_previous_day2,temperature_2m_previous_day3,temperature_2m_previous_day4,temperature_2m_previous_day5,temperature_2m_previous_day6,temperature_2m_previous_day7,wind_speed_100m_previous_day2,wind_speed_100m_previous_day3,wind_speed_100m_previous_day4,wind_speed_100m_previous_day5,wind_speed_100m_previous_day6,wind_speed_100m_previous_day7,shortwave_radiation_previous_day2,shortwave_radiation_previous_day3,shortwave_radiation_previous_day4,shortwave_radiation_previous_day5,shortwave_radiation_previous_day6,shortwave_radiation_previous_day7
    columns:
      temperature_south: temperature_2m_previous_day{days}
      wind_south: wind_speed_100m_previous_day{days}
  - <<: *south
    stamps: end   # radiation is the mean of the hour before
    columns:
      sun_south: shortwave_radiation_previous_day{days}
known:
  operator_price: hour_ahead
  load_forecast: hour_ahead   # since late 2021 the archived forecast is too good to be a day ahead
