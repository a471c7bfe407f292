# A home in Sydney. Its meter's times ignore summer time.
timezone: Etc/GMT-10
holidays: AU-NSW
resolution: 30min
series:
  load: {kind: power, unit: kW}
  solar: {kind: power, unit: kW}
sources:
  - files: "{data}/site/home_sydney.csv.gz"
    columns: {load: load_kw, solar: solar_kw}
