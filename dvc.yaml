# The pipeline: one stage per step, whatever the number of markets and products. Each runs a script
# in pipelines/, which works through them side by side and skips those that are up to date.
#
# `scan` finds what DVC cannot see: the markets' files, each job's own keys of params.yaml, and
# meritcast's code. Outputs persist, as DVC would otherwise delete them all before a step.
#
# `features` to `train` work on a snapshot of the table, which `ingest` renews by the `retune`
# schedule. On the days between, DVC skips them, and `publish` refits the champions.

params:
  - params.yaml

stages:
  scan:
    cmd: python pipelines/01_scan.py
    always_changed: true
    deps:
      - pipelines/01_scan.py
    outs:
      - outputs/scanned: &kept {persist: true}

  fetch:
    cmd: python pipelines/02_fetch.py
    deps:
      - pipelines/02_fetch.py
      - outputs/scanned/fetch.json
    outs:
      - outputs/raw: *kept
      - outputs/receipts/fetch: *kept

  ingest:
    cmd: python pipelines/03_ingest.py
    deps:
      - pipelines/03_ingest.py
      - outputs/scanned/ingest.json
      - outputs/raw
    outs:
      - outputs/tables: &rebuilt {persist: true, cache: false}  # changes daily, and is quick to make
      - outputs/snapshots: *kept
      - outputs/receipts/ingest: *kept

  features:
    cmd: python pipelines/04_features.py
    deps:
      - pipelines/04_features.py
      - outputs/scanned/features.json
      - outputs/snapshots
    outs:
      - outputs/features: *kept
      - outputs/receipts/features: *kept

  tune:
    cmd: python pipelines/05_tune.py
    deps:
      - pipelines/05_tune.py
      - outputs/scanned/tune.json
      - outputs/features
    outs:
      - outputs/tuning: *kept
      - outputs/receipts/tune: *kept

  backtest:
    cmd: python pipelines/06_backtest.py
    deps:
      - pipelines/06_backtest.py
      - outputs/scanned/backtest.json
      - outputs/features
      - outputs/tuning
    outs:
      - outputs/backtests: *kept
      - outputs/receipts/backtest: *kept
    metrics:
      - outputs/metrics: *kept
    plots:
      - outputs/plots: {persist: true, x: day, y: loss, title: Recent loss of the top-ranked model}

  train:
    cmd: python pipelines/07_train.py
    deps:
      - pipelines/07_train.py
      - outputs/scanned/train.json
      - outputs/features
      - outputs/tuning
      - outputs/backtests
    outs:
      - outputs/models: *kept
      - outputs/receipts/train: *kept

  publish:
    cmd: python pipelines/08_publish.py
    always_changed: true
    deps:
      - pipelines/08_publish.py
      - outputs/scanned
      - outputs/tables
      - outputs/models
    outs:
      - outputs/published: *kept
      - outputs/status: *rebuilt

  report:
    cmd: python pipelines/09_report.py
    deps:
      - pipelines/09_report.py
      - outputs/scanned/report.json
      - outputs/tables
      - outputs/backtests
      - outputs/published
      - outputs/status
    outs:
      - outputs/receipts/report: *kept
      - reports: *rebuilt

  summary:
    cmd: python pipelines/10_summary.py
    always_changed: true
    deps:
      - pipelines/10_summary.py
      - reports
