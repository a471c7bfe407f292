# A battery in Germany's reserve and day-ahead markets. docs/trading.md explains each key.
# Check the rules against your prequalification: regelleistung.net has today's.
# market: germany   # its name in params.yaml. Required where that lists several.
battery: {power_mw: 10, capacity_mwh: 20, efficiency: 0.9, wear: 10, cycles_per_day: 2}
trade:
  # FCR pays the marginal price. A battery keeps a quarter more power for recharging, and energy for
  # 15 minutes plus allowances: 0.415 MWh by the rules of 2022, and 0.455 in an example of 2024.
  - {series: fcr, reserve: both, headroom: 1.25, hours: 0.455, lot_mw: 1}
  # aFRR pays each offer its own price. An award also obliges you to bid energy, which is not planned.
  - {series: afrr_up, reserve: up, hours: 1, paid: bid, lot_mw: 1}
  - {series: afrr_down, reserve: down, hours: 1, paid: bid, lot_mw: 1}
  - {series: price, lot_mw: 0.1}
  # The ready market has no intraday auction. It is traded once you add its prices to the market file.
  - {series: intraday, lot_mw: 0.1, optional: true}
