# PJM's COMED zone in the open benchmark of Lago et al. (2021). The address is untested.
timezone: UTC   # the file has 24 rows every day
currency: USD
holidays: "US"
sources:
  - url: https://zenodo.org/records/4624805/files/PJM.csv
    columns:
      price: Zonal COMED price
      load_forecast: System load forecast
      zonal_load_forecast: Zonal COMED load foecast
known: {price: after_auction, load_forecast: day_ahead, zonal_load_forecast: day_ahead}
