# Alberta's pool price, from the AESO. The address is untested: see docs/reading.md.
timezone: America/Edmonton
currency: CAD
holidays: CA-AB
price_floor: 0
price_cap: 1000
sources:
  - url: http://ets.aeso.ca/ets_web/ip/Market/Reports/ActualForecastWMRQHReportServlet?beginDate={start:%m%d%Y}&endDate={end:%m%d%Y}&contentType=csv
    since: 2022-01-01
    every: month   # the server gives at most 31 days
    date_format: MM/DD/YYYY
    stamps: end
    columns:
      price: Actual Posted Pool Price
      operator_price: Forecast Pool Price
      load: Actual AIL
      load_forecast: Forecast AIL
known:
  operator_price: hour_ahead
  load_forecast: hour_ahead   # since late 2021 the archived forecast is too good to be a day ahead
