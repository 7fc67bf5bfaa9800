# Italy's rule from July 2021. Cases are a week's in 100,000, and beds in use are shares of all beds.
_target_: covidray.Zones
yellow: {cases: 50, ward: 0.15, icu: 0.1}
orange: {cases: 150, ward: 0.3, icu: 0.2}
red: {cases: 150, ward: 0.4, icu: 0.3}
