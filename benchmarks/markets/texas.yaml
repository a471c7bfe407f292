# ERCOT's North hub. The real-time price is forecast once the day-ahead price is out.
timezone: America/Chicago
currency: USD
holidays: US
issue_time: "09:00"
gate_closure: "10:00"
results: "13:30"
series:
  real_time: {issue_time: "14:00"}
sources:
  - files: "{data}/ercot/hubs.csv.gz"
    columns: {price: HB_NORTH_da, real_time: HB_NORTH_rt}
