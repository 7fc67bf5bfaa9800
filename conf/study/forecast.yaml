# @package _global_
# Forecast deaths and infections, or backtest the forecasts.
study: forecast
