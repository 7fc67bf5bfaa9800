"""Weekly forecasts of counts, by an ensemble of forecasters."""
