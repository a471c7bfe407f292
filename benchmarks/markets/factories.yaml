# Two factories' meters, with nothing but their own past to go by.
timezone: Europe/Berlin
holidays: DE
resolution: 15min
series:
  steel: {kind: power, unit: kW}
  metal: {kind: power, unit: kW}
sources:
  - files: "{data}/site/factories_2024.csv.gz"
    columns: {steel: steel_kw, metal: metal_kw}
