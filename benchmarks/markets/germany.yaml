# Germany's day-ahead price with its reserves and its first intraday auction.
timezone: Europe/Berlin
currency: EUR
holidays: DE
price_floor: -500
price_cap: 4000
issue_time: "11:00"
gate_closure: "12:00"
results: "13:00"
series:
  fcr: {kind: reserve, resolution: 4h, per: block, issue_time: "07:00", gate_closure: "08:00", results: "08:30"}
  afrr_up: &afrr {kind: reserve, resolution: 4h, issue_time: "08:30", gate_closure: "09:00", results: "09:30"}
  afrr_down: *afrr
  afrr_up_marginal: *afrr
  afrr_down_marginal: *afrr
  intraday: {resolution: 15min, issue_time: "14:00", gate_closure: "15:00", results: "15:30"}
sources:
  - files: "{data}/germany/DE_LU_2022_2024_hourly.csv"
    columns:
      price: price
      load_forecast: load_forecast
      solar_forecast: solar_forecast
      wind_onshore_forecast: wind_onshore_forecast
      wind_offshore_forecast: wind_offshore_forecast
  - files: "{data}/germany/reserves/FCR_2022_2024.csv"
    where: {TENDER_NUMBER: 1}
    columns: {fcr: "GERMANY_SETTLEMENTCAPACITY_PRICE_[EUR/MW]"}
  - files: "{data}/germany/reserves/aFRR*.csv"
    where: {PRODUCT: POS_*}
    columns:
      afrr_up: "GERMANY_AVERAGE_CAPACITY_PRICE_[(EUR/MW)/h]"
      afrr_up_marginal: "GERMANY_MARGINAL_CAPACITY_PRICE_[(EUR/MW)/h]"
  - files: "{data}/germany/reserves/aFRR*.csv"
    where: {PRODUCT: NEG_*}
    columns:
      afrr_down: "GERMANY_AVERAGE_CAPACITY_PRICE_[(EUR/MW)/h]"
      afrr_down_marginal: "GERMANY_MARGINAL_CAPACITY_PRICE_[(EUR/MW)/h]"
  - files: "{data}/germany/intraday_2024.csv.gz"
    columns: {intraday: intraday}
known: {load_forecast: day_ahead, solar_forecast: day_ahead, wind_onshore_forecast: day_ahead, wind_offshore_forecast: day_ahead}
