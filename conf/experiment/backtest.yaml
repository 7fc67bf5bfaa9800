# @package _global_
# Forecasts from São Paulo's 43 Sundays or, with other dates, every week; give series.path.
defaults:
  - override /study: forecast
forecast:
  backtest: true
  first_origin: "2020-05-17"
  last_origin: "2021-03-07"
  origins_outside: use_all
