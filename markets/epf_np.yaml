# Nord Pool in the open benchmark of Lago et al. (2021). The address is untested.
timezone: UTC   # the file has 24 rows every day
currency: EUR
holidays: "NO"
sources:
  - url: https://zenodo.org/records/4624805/files/NP.csv
    columns:
      price: Price
      load_forecast: Grid load forecast
      wind_forecast: Wind power forecast
known: {price: after_auction, load_forecast: day_ahead, wind_forecast: day_ahead}
