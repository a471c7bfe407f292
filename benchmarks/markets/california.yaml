# NP15's day-ahead price and reserves, which clear in one auction.
timezone: America/Los_Angeles
currency: USD
holidays: US
issue_time: "09:00"
gate_closure: "10:00"
results: "13:00"
series:
  regulation_up: &reserve {kind: reserve, gate_closure: "10:00", results: "13:00"}
  regulation_down: *reserve
  spinning: *reserve
sources:
  - files: "{data}/california/np15.csv.gz"
    columns: {price: price, regulation_up: regulation_up, regulation_down: regulation_down, spinning: spinning}
