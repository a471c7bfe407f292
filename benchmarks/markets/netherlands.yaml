# The Dutch day-ahead auction and the first two intraday auctions.
timezone: Europe/Amsterdam
currency: EUR
holidays: NL
resolution: 15min
gate_closure: "12:00"
results: "13:00"
series:
  ida1: {issue_time: "14:00", gate_closure: "15:00", results: "15:30"}
  ida2: {issue_time: "21:00", gate_closure: "22:00", results: "22:30"}
sources:
  - files: "{data}/netherlands/auctions.csv.gz"
    columns: {price: price, ida1: ida1, ida2: ida2}
