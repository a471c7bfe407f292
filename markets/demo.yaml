# A simulated market: no real prices, and no network needed. docs/your-market.md explains each key.
timezone: Europe/Amsterdam
currency: EUR
holidays: NL
price_floor: -500
price_cap: 3000
thresholds: [60, 120]
issue_time: "11:00"
series:   # further columns that can be forecast: see docs/series.md
  fcr: {kind: reserve, resolution: 4h, issue_time: "07:00", gate_closure: "08:00", results: "08:30"}
  intraday: {issue_time: "14:00", gate_closure: "15:00", results: "15:30"}
sources:
  - simulate: {seed: 7, start: 2024-01-01, end: 2025-11-18, forecast_days: 7}
    columns:
      price: price
      operator_price: operator_price
      load: load
      load_forecast: load_forecast
      wind_forecast: wind_forecast
      supply_cushion: supply_cushion
      gas_price: gas_price
      outages: outages
      fcr: fcr
      intraday: intraday
known:
  price: after_delivery
  operator_price: hour_ahead
  load: after_delivery
  load_forecast: day_ahead
  wind_forecast: day_ahead
  supply_cushion: day_ahead
  gas_price: after_delivery
  outages: day_ahead
