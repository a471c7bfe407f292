# The pipeline: each stage runs a script in pipelines/. It names no market and no product, as
# params.yaml lists both.
#
# `scan` stamps each market's files and each stage's code, wherever meritcast is installed. It
# also stamps the keys of params.yaml that may be left out, such as `effort`.
# Outputs persist, as DVC would otherwise delete them first: a failed stage leaves its last result.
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
      - outputs/stamps: &kept {persist: true}

  fetch:
    foreach: ${markets}
    do:
      cmd: python pipelines/02_fetch.py ${key} "${item}"
      deps:
        - pipelines/02_fetch.py
        - outputs/stamps/${key}/fetch.json
      outs:
        - outputs/raw/${key}: *kept

  ingest:
    foreach: ${markets}
    do:
      cmd: python pipelines/03_ingest.py ${key} "${item}"
      deps:
        - pipelines/03_ingest.py
        - outputs/stamps/${key}/ingest.json
        - outputs/raw/${key}
      outs:
        - outputs/tables/${key}.parquet: *kept
        - outputs/tables/${key}.quality.json: *kept
        - outputs/snapshots/${key}.parquet: *kept

  features:
    matrix: &each {market: "${markets}", product: "${products}"}
    cmd: python pipelines/04_features.py ${item.market} ${item.product}
    deps:
      - pipelines/04_features.py
      - outputs/stamps/${item.market}/features-${item.product}.json
      - outputs/snapshots/${item.market}.parquet
    outs:
      - outputs/features/${item.market}/${item.product}.parquet: *kept

  tune:
    matrix: *each
    cmd: python pipelines/05_tune.py ${item.market} ${item.product}
    deps:
      - pipelines/05_tune.py
      - outputs/stamps/${item.market}/tune-${item.product}.json
      - outputs/features/${item.market}/${item.product}.parquet
    params:
      - seed
      - ${item.product}.models
      - ${item.product}.settings
    outs:
      - outputs/tuning/${item.market}/${item.product}.json: *kept

  backtest:
    matrix: *each
    cmd: python pipelines/06_backtest.py ${item.market} ${item.product}
    deps:
      - pipelines/06_backtest.py
      - outputs/stamps/${item.market}/backtest-${item.product}.json
      - outputs/features/${item.market}/${item.product}.parquet
      - outputs/tuning/${item.market}/${item.product}.json
    params:
      - seed
      - ${item.product}.calibration_days
    metrics:
      - outputs/backtests/${item.market}/${item.product}/metrics.json: *kept
    plots:
      - outputs/backtests/${item.market}/${item.product}/daily_loss.csv:
          {persist: true, x: day, y: loss, title: Recent loss of the top-ranked model}

  train:
    matrix: *each
    cmd: python pipelines/07_train.py ${item.market} ${item.product}
    deps:
      - pipelines/07_train.py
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
    cmd: python pipelines/08_publish.py
    always_changed: true
    deps:
      - pipelines/08_publish.py
      - outputs/stamps/publish.json
      - outputs/tables
      - outputs/models
    outs:
      - outputs/published: *kept
      - outputs/troubles: *kept  # of any stage, so that they are versioned with its outputs

  report:
    foreach: ${markets}
    do:
      cmd: python pipelines/09_report.py ${key}
      deps:
        - pipelines/09_report.py
        - outputs/stamps/${key}/report.json
        - outputs/tables/${key}.parquet
        - outputs/tables/${key}.quality.json
        - outputs/backtests/${key}
        - outputs/published/${key}
      params:
        - products
      outs:
        - reports/${key}.html: {persist: true, cache: false}  # large, and quick to write again
      plots:
        - reports/${key}: *kept

  summary:
    cmd: python pipelines/10_summary.py
    always_changed: true
    deps:
      - pipelines/10_summary.py
      - outputs/stamps/publish.json
      - reports
