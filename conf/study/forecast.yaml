# @package _global_
# Forecast deaths, admissions and cases, or backtest the forecasts.
study: forecast
