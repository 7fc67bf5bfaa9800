# SARS-CoV-2's first strain, with intensive care, deaths, superspreading and waning.
# Stays, risks, layers and dispersion are Covasim 4.0's (Kerr et al. 2021), after the papers named.
name: COVID-19
r0: 2.5 # as in Mustrangi, Azevedo and Melo
chances: {household: 0.036, neighbourhood: 0.0036, work: 0.0072, school: 0.0072}
other_chance: 0.012
dispersion: 0.45
susceptibility: {0: 0.34, 10: 0.67, 20: 1, 60: 1.24, 70: 1.47} # Zhang 2020
stages:
  exposed:
    days: {mean: 4.5, sd: 1.5} # Lauer 2020
    next:
      presymptomatic: {0: 0.5, 10: 0.55, 20: 0.6, 30: 0.65, 40: 0.7, 50: 0.75, 60: 0.8, 70: 0.85, 80: 0.9}
      asymptomatic: rest
  asymptomatic:
    days: {mean: 8, sd: 2} # Wölfel 2020
    infectiousness: 1
    next: recovered
  presymptomatic:
    days: {mean: 1.1, sd: 0.9} # Linton 2020
    infectiousness: 1
    next: mild
  mild:
    days: {mean: 8, sd: 2}
    days_to: {severe: {mean: 6.6, sd: 4.9}} # Linton 2020, Wang 2020
    infectiousness: 1
    symptoms: true
    next: # Ferguson 2020
      severe: {0: 0.001, 10: 0.003, 20: 0.012, 30: 0.032, 40: 0.049, 50: 0.102, 60: 0.166, 70: 0.243, 80: 0.273}
      recovered: rest
  severe:
    days: {mean: 18.1, sd: 6.3} # Verity 2020
    days_to: {critical: {mean: 1.5, sd: 2}} # Chen 2020, Wang 2020
    bed: ward
    next: # Ferguson 2020
      critical: {0: 0.06, 10: 0.04848, 20: 0.05, 40: 0.06297, 50: 0.122, 60: 0.274, 70: 0.432, 80: 0.709}
      recovered: rest
  critical:
    days: {mean: 18.1, sd: 6.3} # Verity 2020
    days_to: {dead: {mean: 10.7, sd: 4.8}}
    bed: icu
    next: # O'Driscoll 2021, Brazeau 2020
      dead: {0: 0.6667, 10: 0.25, 20: 0.2778, 30: 0.3077, 40: 0.4537, 50: 0.284, 60: 0.2105, 70: 0.2733, 80: 0.476, 90: 0.9294}
      recovered: rest
# At 40 weeks, 78.6% against reinfection and 90.2% against severe disease, before Omicron
# (COVID-19 Forecasting Team, Lancet 2023).
immunity: {half_life: 806, severe: 0.54}
# BNT162b2's trial (Thomas 2021), which did not measure infection: that figure is an assumption.
# The half-lives follow from Feikin 2022.
vaccine: {infection: 0.8, symptoms: 0.913, severe: 0.967, delay: 28, half_life: 400, severe_half_life: 950}
