# Ontario's hourly price (HOEP), which ended on 2025-04-30. The addresses are untested.
timezone: Etc/GMT+5
currency: CAD
holidays: CA-ON
price_floor: -2000
price_cap: 2000
sources:
  - url: https://reports-public.ieso.ca/public/PriceHOEPPredispOR/PUB_PriceHOEPPredispOR_{start:%Y}.csv
    since: 2021-01-01
    until: 2025-04-30
    every: year
    columns: {price: HOEP, operator_price: Hour 2 Predispatch}
  - url: https://reports-public.ieso.ca/public/Demand/PUB_Demand_{start:%Y}.csv
    since: 2021-01-01
    until: 2025-04-30
    every: year
    columns: {load: Ontario Demand}
known: {operator_price: hour_ahead}
