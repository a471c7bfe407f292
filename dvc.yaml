# The pipeline. It names no market and no product: params.yaml lists both.
#
# `scan` stamps each market's files and each stage's code, wherever meritcast is installed.
# Outputs persist, and stages replace them whole, so a failed stage leaves the last result intact.
#
# `features` to `train` work on a snapshot of the table, which `ingest` renews by the `retune`
# schedule. On the days between, DVC skips them, and `publish` refits the champions.

params:
  - params.yaml

stages:
  scan:
    cmd: meritcast stage scan
    always_changed: true
    outs:
      - outputs/stamps: &kept {persist: true}

  fetch:
    foreach: ${markets}
    do:
      cmd: meritcast stage fetch ${key} "${item}"
      deps:
        - outputs/stamps/${key}/fetch.json
      outs:
        - outputs/raw/${key}: *kept

  ingest:
    foreach: ${markets}
    do:
      cmd: meritcast stage ingest ${key} "${item}"
      deps:
        - outputs/stamps/${key}/ingest.json
        - outputs/raw/${key}
      outs:
        - outputs/tables/${key}.parquet: *kept
        - outputs/tables/${key}.quality.json: *kept
        - outputs/snapshots/${key}.parquet: *kept

  features:
    matrix: &each {market: "${markets}", product: "${products}"}
    cmd: meritcast stage features ${item.market} ${item.product}
    deps:
      - outputs/stamps/${item.market}/features-${item.product}.json
      - outputs/snapshots/${item.market}.parquet
    outs:
      - outputs/features/${item.market}/${item.product}.parquet: *kept

  tune:
    matrix: *each
    cmd: meritcast stage tune ${item.market} ${item.product}
    deps:
      - outputs/stamps/${item.market}/tune-${item.product}.json
      - outputs/features/${item.market}/${item.product}.parquet
    params:
      - seed
      - ${item.product}.models
      - ${item.product}.settings
      - ${item.product}.tuning
      - ${item.product}.holdout_days
    outs:
      - outputs/tuning/${item.market}/${item.product}.json: *kept

  backtest:
    matrix: *each
    cmd: meritcast stage backtest ${item.market} ${item.product}
    deps:
      - outputs/stamps/${item.market}/backtest-${item.product}.json
      - outputs/features/${item.market}/${item.product}.parquet
      - outputs/tuning/${item.market}/${item.product}.json
    params:
      - seed
      - ${item.product}.holdout_days
      - ${item.product}.calibration_days
    metrics:
      - outputs/backtests/${item.market}/${item.product}/metrics.json: *kept
    plots:
      - outputs/backtests/${item.market}/${item.product}/daily_loss.csv:
          {persist: true, x: day, y: loss, title: Held-out loss of the top-ranked model}

  train:
    matrix: *each
    cmd: meritcast stage train ${item.market} ${item.product}
    deps:
      - outputs/stamps/${item.market}/train-${item.product}.json
      - outputs/features/${item.market}/${item.product}.parquet
      - outputs/tuning/${item.market}/${item.product}.json
      - outputs/backtests/${item.market}/${item.product}/metrics.json
    params:
      - seed
      - ${item.product}.calibration_days
    outs:
      - outputs/models/${item.market}/${item.product}: *kept

  publish:
    cmd: meritcast stage publish
    always_changed: true
    deps:
      - outputs/stamps/publish.json
      - outputs/tables
      - outputs/models
    outs:
      - outputs/published: *kept
      - outputs/troubles: *kept  # of any stage, so that they are versioned with its outputs

  report:
    foreach: ${markets}
    do:
      cmd: meritcast stage report ${key}
      deps:
        - outputs/stamps/${key}/report.json
        - outputs/tables/${key}.parquet
        - outputs/tables/${key}.quality.json
        - outputs/backtests/${key}
        - outputs/published/${key}
      params:
        - products
      outs:
        - reports/${key}.html: *kept
      plots:
        - reports/${key}: *kept

  summary:
    cmd: meritcast stage summary
    always_changed: true
    deps:
      - outputs/stamps/publish.json
      - reports
