# An example of a battery. docs/sites.md and docs/trading.md explain each key.
# market: demo   # its name in params.yaml. Required where that lists several.
decide: before_auction
battery: {power_mw: 5, capacity_mwh: 10, efficiency: 0.9, wear: 10, cycles_per_day: 2}
trade:   # the demo's three series. In a market without the first two, it trades only `price`.
  - {series: fcr, reserve: both, headroom: 1.25, hours: 0.5, lot_mw: 1, optional: true}
  - {series: intraday, lot_mw: 0.1, optional: true}
  - {series: price}
