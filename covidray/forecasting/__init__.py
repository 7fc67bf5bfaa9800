"""Weekly forecasts of deaths, admissions and cases, by an ensemble of models."""
