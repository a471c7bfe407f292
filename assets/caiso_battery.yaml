# A battery in CAISO's day-ahead market, where energy and reserves share one gate.
# docs/trading.md explains each key. Check the rules against CAISO's tariff, section 8.4.1.1.
# market: caiso_np15   # its name in params.yaml. Required where that lists several.
battery: {power_mw: 10, capacity_mwh: 40, efficiency: 0.9, wear: 10, cycles_per_day: 1}
trade:
  # A day-ahead award of regulation needs energy for an hour. CAISO's factors for the charge that
  # regulation uses up are not applied.
  - {series: regulation_up, reserve: up, hours: 1}
  - {series: regulation_down, reserve: down, hours: 1}
  - {series: price}
imbalance: real_time
