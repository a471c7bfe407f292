# What `dvc repro` runs. docs/pipeline.md explains each key.

markets:
  demo:
    file: markets/demo.yaml   # simulated
    series:   # each runs as a market, such as demo_fcr; a plain list runs all products
      fcr: {products: [day_ahead], day_ahead: {models: [ensemble], tuning: {trials: 0}}}
      intraday: {products: [day_ahead], day_ahead: {models: [ensemble], tuning: {trials: 0}}}

products: [day_ahead, week_ahead, price_class, hour_ahead, mid_term, scenarios]

assets:   # each gets a daily plan: see docs/plans.md
  battery: assets/battery.yaml
  factory: assets/factory.yaml

notify: []   # such as [{url: "{env:PHONE}", about: [prices, plans, faults]}]: see docs/notices.md

effort: quick   # how much to tune and compare; standard is for production, thorough takes hours

seed: 0
jobs: 0   # cores to use; 0 is all of them
cluster: null   # a Dask scheduler, such as tcp://scheduler:8786: see docs/scaling.md

late_inputs: reduce   # forecast without an input that is late, and say so; or refuse

retune: monthly   # or daily, weekly, quarterly, yearly, never
keep_days: null   # such as 90, to delete older daily refits from MLflow; null keeps all
monitor:   # when `meritcast status` alerts: see docs/daily.md
  window_days: 28
  min_days: 14
  min_skill: -10
  coverage_slack: 20
  max_drift: 4
  max_overdue_hours: 36

day_ahead:
  # Also: neural, difference, moving_average, arima, dynamic_regression, transfer_function, similar_day
  # In a coupled group, also: coupled, ensemble_coupled
  models: [naive, lear, lightgbm, ensemble]
  settings: {}   # fixes a model's setting, such as {lightgbm: {window_days: 365}}
  tuning: {}   # overrides the effort, such as {trials: 40, folds: 4, fold_days: 28}
  calibration_days: 112
  quantiles: [0.05, 0.25, 0.5, 0.75, 0.95]
  vendor: null   # a column with someone else's price forecast, as a rival and in the ensemble
  battery: {power_mw: 1, capacity_mwh: 2, efficiency: 0.9}

week_ahead:
  # Also: lightgbm, neural
  models: [naive, ensemble]
  settings: {}
  tuning: {}
  calibration_days: 112
  quantiles: [0.05, 0.25, 0.5, 0.75, 0.95]
  days: 7   # up to 14

price_class:
  # Also: lightgbm, svm_m1, majority, moving_average, and any other day_ahead model
  models: [yesterday, svm_m2, ensemble]
  settings: {}
  tuning: {}
  calibration_days: 112
  cost: null   # a row per actual class, such as [[0, 1, 2], [3, 0, 1], [10, 4, 0]]

hour_ahead:
  # Also: lightgbm, neural
  models: [persistence, operator, mars, regime_arx, ensemble]
  settings: {}
  tuning: {}
  calibration_days: 112
  quantiles: [0.05, 0.25, 0.5, 0.75, 0.95]
  hours: 1   # up to 12
  loss: mae   # or rmse, which weighs spikes more
  high_price: null   # where the report's high-price region starts; null: the dearest 5% of hours

mid_term:
  # Also: svm, svm_armax, lssvm_armax, multi_svm, fuel_trees, fuel_lssvm
  models: [naive, lssvm, multi_lssvm, ensemble]
  settings: {}
  tuning: {}
  calibration_days: 365
  quantiles: [0.05, 0.25, 0.5, 0.75, 0.95]
  months: 6   # up to 36
  issue: weekly   # or monthly, daily
  inputs: projected   # or given, with which backtests see the true future load and gas
  peak_hours: [8, 20]

scenarios:
  models: [bootstrap, arma_moments, copula]
  settings: {}
  tuning: {}
  calibration_days: 7   # paths need none
  horizon_days: 91
  count: 100
  seed: 0
