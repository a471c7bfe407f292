# Germany in the open benchmark of Lago et al. (2021). The address is untested.
timezone: UTC   # the file has 24 rows every day
currency: EUR
holidays: "DE"
sources:
  - url: https://zenodo.org/records/4624805/files/DE.csv
    columns:
      price: Price
      load_forecast: Ampirion Load Forecast
      renewables_forecast: PV+Wind Forecast
known: {price: after_auction, load_forecast: day_ahead, renewables_forecast: day_ahead}
