"""Stock-and-flow models, ICU demand, fits and forecasts."""
