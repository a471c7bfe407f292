# An example of a factory. docs/sites.md explains each key.
# market: demo   # its name in params.yaml. Required where that lists several.
load: {power_mw: 4}   # or its meter: {files: meter.csv, column: Usage_kWh, unit: kWh}
flexible: {power_mw: 3, hours: 42, per: week, min_run_hours: 2, allowed: "06:00-22:00"}
generator: {power_mw: 2, cost: 160, start_cost: 200, min_run_hours: 3}
tariff: {import_fee: 30}
grid: {import_mw: 8, export_mw: 0}
