# What each figure of a summary and each column of a table means. The manual's page of outputs and
# each report's appendix are made from this, and the tests fail on an output that is not here.
# A word in capitals stands for any name. Names that share a meaning are joined by commas.
- title: Every study
  summary:
    compute_seconds: CPU time of the study's own work over all workers, with any training; without start-up, compiling, reading or reporting
    synthetic: 1 if any input was generated, and not observed
  columns:
    date: The day; for a week, its first day. A simulation has dates only with `city.start`
    day, week: Counted from 0
    step: The step at which MLflow plots the row
    replicate: Which simulated epidemic, from 0
    action_name: An action, or `as_now` for the one in force
    layer: A layer of contacts
    low, high: The ends of the interval around the figure beside them; 90% unless the table says otherwise

- title: Weekly advice
  studies: [advise]
  text: People are those of the real city. "Now" is the last day of the counts.
  summary:
    recommended_action, current_action: The action advised, and the one in force, numbered from 0 for the mildest
    can_advise: 0 if the counts are too thin, stale or odd to advise on
    needs_since: 1 if the answer hangs on when the action in force began
    follows_data: 0 if the model cannot follow the counts
    recent_error: The fit's mean relative error in the last three weeks
    close_call: 1 if R 5% off, or 10% more or fewer beds, would change the advice
    can_avoid_overflow: 0 if overflow is more likely than not, even with the strictest action
    r_now: The number of people whom one case infects
    growth_now: The daily growth of infections, in logarithms
    doubling_days_now: Days for infections to double; negative for days to halve
    susceptible_now, exposed_now, infectious_now, hospitalized_now, removed_now: People in each compartment
    icu_now: People in intensive care
    susceptible_share_now: The share of the people whom the epidemic can still reach
    stay_days_now: The mean stay in hospital
    other_patients: People in hospital who do not have this disease. Projected beds include them, and `hospitalized_now` does not
    final_beds_as_now, final_beds_expected: The median of each projection, four weeks after the day of the advice
    infections_a_day_now, deaths_now: New infections, and deaths, a day
    capacity_beds, population: The beds and the people that were given or assumed
    transmission_scale, transmission_scale_sd: The factor on the network's transmission that gives today's growth, and its standard deviation
    renewal_weight: The share of `expected` that is the renewal model; the rest is the regression
    chance_over_capacity_ACTION: The chance of overflow, if the action is held for four weeks
    peak_beds_ACTION, deaths_ACTION, cost_held_ACTION: The median peak of beds, the deaths and the mean cost in those weeks
    expected_cost_ACTION: The discounted cost of the best plan that begins with the action
    previous_error, previous_coverage: With `advise.previous`, the latest count less its projection, and the share of counts inside the band
    backtest_COLUMN_DAYS: With `advise.backtest`, a cell of `track_record.csv`
  tables:
    answer.csv:
      holds: The advice in sentences
      columns:
        sentence, part: The sentence, and whether it is of the `answer`, what is `expected`, the `state`, what happened `since`, or the track `record`
    advice.csv:
      holds: A row for each action, held for four weeks
      columns:
        recommended: Whether it is the advice
        r, added_beds: R under it, and the surge beds that it opens
        chance_over_capacity, chance_over_ward, chance_over_icu: The chance of overflow, in either pool of beds and in each
        likely_overflow_date: The median first day of overflow, if there is one
        chance_over_despite_strictest: The chance within eight weeks, if the strictest action follows after one
        is_safe: Whether it passes the test of safety
        peak_beds, peak_icu, deaths: Medians
        expected_cost, standard_error, then: The discounted cost of its best plan, that figure's error, and the plan's second action
        cost_held, cost_PART: The cost of the four weeks, and its parts
    projection.csv:
      holds: A row for each day, under each action; `as_now`, with contacts as they are; and `expected`, with the usual reactions
      columns:
        beds, ward, icu: People who need a bed of any kind, and of each kind
        deaths: Deaths since the counts end
        chance_over_capacity: The chance of an overflow by that day. It is blank for `expected`
        capacity, icu_capacity: The beds that are open on that day, in all and in intensive care
        other_patients: Those among `beds` and `ward` who do not have this disease
    history.csv:
      holds: The actions that were taken, which `advise.previous` carries forward
      columns:
        known: Whether the action `began` on that date, was only known to be `in_force`, or was `assumed`
    state.csv:
      holds: The epidemic now
      columns:
        quantity, median: One of the figures that end in `_now`, and its estimate
    tipping.csv:
      holds: The least changes that would alter the advice
      columns:
        of, change: "`R`, `beds` or `stays`, and the share by which it would have to change"
    filtered.csv:
      holds: The fit to the counts, by day
      columns:
        beds, r, scale: The fitted beds in use, R, and factor on transmission
        observed, observed_SERIES: The beds as counted, and each other series
    nowcast.csv:
      holds: With dates of report, the last six weeks as they will be once all is reported
      columns:
        series, reported, expected: The series, its count so far, and its count in the end
        week_reported, week_median, week_low, week_high: The same for the seven days up to that day
    previous.csv:
      holds: With `advise.previous`, the earlier projection
      columns:
        beds, observed: What was projected, and what came
    backtest.csv:
      holds: With `advise.backtest`, a row for each past week and horizon
      columns:
        days, beds, observed: The days ahead, the beds that were `expected`, and what came
        flat, trend: The guesses of no change, and of a damped trend
    track_record.csv:
      holds: Those rows, summed up for each horizon
      columns:
        days, weeks: The days ahead, and the past weeks that were tried
        error, flat_error, trend_error: Mean absolute errors in beds, of the projection and of the two guesses
        relative_to_flat, relative_to_trend: The first as a share of the others
        coverage: The share of counts inside the 90% band

- title: A policy over time
  studies: [control]
  text: >-
    Most figures are measured in each simulated epidemic. The summary has their mean and standard
    deviation, as `cost_mean` and `cost_std`. They count the people of `city.population`; of the
    tables, only columns and files that begin with `city_` do, and the rest count simulated people.
  summary:
    cost: The sum of the daily costs, with no discount
    economic_cost: That of the actions alone; in money, all but the value of life-years
    attack_rate: The share of the people who were ever infected
    infections, admissions, deaths: The totals. The first cases count as infections
    peak_beds, peak_ward, peak_icu: The most people who needed a bed at once, whether or not they had one
    peak_hospitalized, peak_load: That peak as a share of the people, and of capacity
    peak_day: The day of that peak
    ward_days, icu_days: Days of need for each kind of bed
    over_capacity, over_ward, over_icu: 1 if the need ever passed capacity, in either pool of beds and in each. The mean is the chance
    over_capacity_low, over_capacity_high: A 95% interval for that chance
    died_out, chance_dies_out: With no infections from outside, 1 if the outbreak ended before it reached a tenth of the susceptible; and the chance of that, with a 95% interval
    size_if_dies_out, size_if_takes_off: The mean infections in those outbreaks and in the others, with the range of 90% of them
    worth_KEY: With `uncertain.worth=true`, the cost that a planner saves if it is told that key
    max_chance: The cap on it, with `policy.objective=overflow`
    days_over_capacity: Days on which the need passed capacity
    overload: Bed-days over capacity, for each 1,000 people
    utilization: The mean gap between the beds in use and capacity, for each 1,000 people. Lower is closer
    first_restriction_week, first_restriction_length: Weeks before any action but the mildest, and from then until the mildest returns
    still_infected: People infected on the last evening. Above 1% of the infections, a warning says that the totals are not final
    reinfections: Infections of people who had been infected before
    refused_ward, refused_icu: People who found no bed
    tests, positives, doses: Tests made, positive results, and people vaccinated
    isolation_days, quarantine_days: Days that people were kept at home
    money_cost: With `costs=money`, the sum of the ten parts below
    money_output, money_school: Output lost, and the value of school days lost
    money_ward, money_icu, money_sickness: Days in a ward, in intensive care, and ill at home
    money_tests, money_doses, money_quarantine: Tests, vaccines, and days kept at home
    money_health: The value of the life-years lost
    money_after: Harm that comes after the last day
    life_years_lost: With those that are lost after the last day
    expected_cost: The total, with each infection's expected harm in place of its luck. It is less noisy
    people, training_seconds: The people simulated, and the CPU time that the policy took to learn
    weeks_ACTION: Weeks under that action
    entered_STAGE, infections_VARIANT: People who came into that stage, and infections with that variant
  columns:
    susceptible, exposed, infectious, hospitalized, removed, stage_STAGE: People in that compartment or stage, in the evening
    beds, ward, icu: People who need a bed of any kind, and of each kind
    new_EVENT: That day's infections, admissions, deaths, refusals, tests, positives or doses
    in_isolation, in_quarantine: People kept at home
  tables:
    replicates.csv: {holds: "A row for each epidemic, with the figures of the summary"}
    daily.parquet: {holds: A row for each epidemic and day}
    mean_daily.csv: {holds: "The means of those rows, by day"}
    city_daily.csv: {holds: "Those means among the city's people, with 90% bands for the beds"}
    weekly.parquet:
      holds: A row for each epidemic and week
      columns:
        action, cost: The action's number, and the week's cost
    decisions.parquet:
      holds: A planner's estimates, for each epidemic, week and first action
      columns:
        action, chosen: The action's number, and whether it was taken
        score, standard_error: The estimated cost of its best plan, and that figure's error
        is_bound: Whether the search only proved that the cost is at least `score`
    curves.csv:
      holds: What MLflow plots
      columns:
        weekly_NAME: The mean of a compartment's share, of the cost so far, or of the action's number
    tuned.csv:
      holds: The rule that `policy=tuned` found
      columns:
        format: The version of this table's layout
        exposed_weight, infectious_weight: The weights of those shares in the pressure
        ACTION: The pressure from which the action is taken
    trigger.csv:
      holds: The rule that `policy=trigger` found
      columns:
        format: The version of this table's layout
        base, strict: The usual action, and that above the threshold
        threshold, beds: The threshold as a share of capacity, and in the city's people in hospital
    truths.csv:
      holds: With `uncertain` keys; a row for each episode
      columns:
        KEY: The value that it drew
    unknowns.csv:
      holds: A row for each of those keys
      columns:
        key, low, median, high: The key, and its median and 90% interval
        share_of_variance: The share of the variance of the cost that it explains
        worth: The cost that a planner saves if it is told the key, with a 95% interval

- title: Regions
  studies: [control, replay]
  text: >-
    With `regions.path`, the summary and the other tables are of the whole country. Amounts are sums
    over the regions, and shares and the thesis's costs are means over the people. It is over capacity
    when any region is, and `peak_load` is the highest region's. A week's `action` is that of most
    people. The tables here count real people.
  summary:
    regions_over_capacity, regions_reached: The regions that ever overflow, and those that ever have a case
    bed_days_lacking: Days of need for a bed beyond a region's own beds
    case_free_weeks: Weeks with no simulated case, after a region was reached and before a tenth were infected
    regional_rmse_beds, regional_rmse_beds_PART: In a replay, that error over every region's own counts
  columns:
    region: A region's code
    arrival_day: The day of its first infection. In `regions.csv`, the median of the epidemics that reach it
  tables:
    regions.csv:
      holds: A row for each region, with its means of the summary's figures
      columns:
        name, population, beds, icu_beds, lat, lon: From `regions.path`. The beds are those that are free, and include intensive care
        simulated: The people who are simulated in it
        contacts_elsewhere: The share of its people's contacts outside the home that are with other regions' people
        chance_reached: The share of the epidemics in which it has a case
        paid, harm_averted, saving: Against no restriction in the first 40 epidemics, what its measures cost, what it is spared, and the difference, with a 95% interval
        deaths_averted: Against the same
    regions_replicates.parquet: {holds: A row for each epidemic and region}
    regions_weekly.parquet:
      holds: A row for each epidemic, region and week
      columns:
        action, load: The action's number, and the highest need for beds as a share of capacity
    regions_decisions.parquet:
      holds: Like `decisions.parquet`, where each region plans. A score includes what its cases cost the others
      columns:
        action, chosen, score, standard_error, is_bound: As there
    regions_daily.csv:
      holds: Means, for each region and day
      columns:
        action: In a replay, the number of the action in force
        infections: In a replay, that day's
    regions_shapes.csv:
      holds: With `regions.shapes`, the outlines for maps
      columns:
        ring, x, y: An outline's number, and a point on it
    action_r.csv:
      holds: In a replay, a row for each action, over all the days and in each month
      columns:
        period, action_name, region_days: The month or `all`, the action, and the days that regions spent under it
        r: The instantaneous reproduction number in the simulation, with a 90% interval

- title: Where infections fell
  studies: [control, replay, network]
  text: Infections are means over the first 20 epidemics, or fewer in a large country. `study=network` has only the last two tables.
  summary:
    replicates: The epidemics simulated
    infection_share_LAYER: The share of the infections that came through that layer, or from `outside` or `other_regions`
  columns:
    district: A district's name
  tables:
    by_age.csv:
      holds: A row for each decade of age
      columns:
        age, people: The decade, and its people
        infections, attack_rate: Its infections, and those as a share of its people
        admissions, deaths: Means over all the epidemics
    by_layer.csv:
      holds: A row for each layer
      columns:
        infections, share: Its infections, and their share of all
    by_district.csv:
      holds: A row for each week and district
      columns:
        infections: Among its residents
    districts.csv:
      holds: A row for each district
      columns:
        residents, x, y: Its people, and its centre if that is known
    shapes.csv:
      holds: With `population.shapes`, the outlines for maps
      columns:
        ring, x, y: An outline's number, and a point on it

- title: Sensitivity
  studies: [sensitivity]
  summary:
    largest_share_best, least_mean_regret: Those of the leading policy
    close_calls: The share of cases in which the best policy's lead is within the noise
    points: The sets of values that were tried
    share_best_POLICY: The share of cases in which that policy is the best
    mean_regret_POLICY: How much worse it does than the best, on average
    decides_KEY: That key's total Sobol index for which policy wins
  tables:
    policies.csv:
      holds: A row for each policy
      columns:
        label, mean: The policy, and its mean outcome
        share_best, mean_regret, largest_regret: How often it wins, and how much it loses on average and at worst
    indices.csv:
      holds: A row for each key, with 95% intervals
      columns:
        of, key: Whether the index is of the `choice` of policy or of the `outcome` of the best on average; and the key
        first_order, total: The share of the variation that the key explains alone, and together with the others
    samples.csv:
      holds: A row for each case
      columns:
        best, close: The best policy, and whether its lead is within the noise
        outcome_POLICY: That policy's mean outcome
        BLOCK.KEY: The value that was drawn

- title: The contact network
  studies: [network]
  summary:
    people, edges: The people simulated, and the pairs in contact, counted once for each layer
    mean_degree: The contacts of a person
    clustering: The mean share of a person's pairs of contacts who also meet, among up to 2,000 people
    components, largest_component_share: Groups with no contact between them, and the largest one's share of the people
    r0, r0_standard_error: The mean number that a first case infects in simulation, and that figure's error
    r0_alone: The same, worked out as if cases never competed for contacts
    r0_typical: The number that a typical case infects, which is the threshold of an epidemic. `disease.r0` sets this one
    mean_household_size, mean_household_size_given: For a city from tables, as built and as asked for
    largest_gap_TABLE: The largest gap between a band of that table and the city, in percentage points
    correlation_LAYER, correlation_LAYER_without_matrices: Of the contacts by age with the matrix given; and had it not been used
    edges_LAYER, people_LAYER: That layer's pairs, and its people with a contact
  columns:
    contacts: The mean contacts of a person; between districts, their sum
    age, contact_age: The decades of a person and of their contacts
    source, target: The two people of a pair
  tables:
    layers.csv:
      holds: A row for each layer
      columns:
        people_with_an_edge, edges: Its people with a contact, and its pairs
    degrees.csv:
      holds: A row for each layer and number of contacts
      columns:
        degree, people, groups: That number, the people who have it, and the groups that they make
    age_contacts.csv: {holds: "Contacts by age, in each layer"}
    age_contacts_by_action.csv: {holds: "Contacts by age, under each action"}
    district_contacts.csv:
      holds: Contacts between districts, for up to 500
      columns:
        contact_district: Where the contacts live
    egos.csv:
      holds: The pairs around a few people picked at random
      columns:
        ego: That person
    edges.csv:
      holds: Every pair, as in `network.graphml`. Someone with no contact is listed as their own
      columns:
        weight, synthetic: Contacts a day, if they differ; and whether the people were generated
    people.csv:
      holds: Everyone, to go with it
      columns:
        id, x, y: The person, and the centre of their district
    inputs.csv:
      holds: A city beside the tables that it was built from
      columns:
        table, band, given, built: The table, a band of it, and that band's percentage as given and as built
    input_contacts.csv:
      holds: The same for matrices of contacts
      columns:
        from_age, contact_from_age, given, built: Where the two bands begin, and the contacts as given and as built
    defaults.csv:
      holds: What was assumed
      columns:
        key, default: A key under `population` that was not given, and what stood in for it

- title: Replay and calibration
  studies: [replay]
  text: People are those of the real city.
  summary:
    peak_beds: The highest mean number in hospital
    rmse_beds: The root mean square of the simulated beds less the counts
    rmse: The same over every series in the file, each brought to one level
    shared_days, band_coverage: Days that have a count of beds, and the share of them inside the 90% band
    trials, failed_trials: The calibration's trials, and those that failed
    calibrated_NAME: The best `scale`, `hospital_scale`, and `seeds` or share `infected`
    posterior_KEY: With priors, that key's median, with its 90% interval
    simulations, failed_simulations: The posterior's simulations, and those whose values could not be together
    fit_p_value: The share of them that lie farther from what is expected than the counts do. Near 0, the model does not fit
    rmse_beds_PART: That error on the days `fitted`, `held_out` or in the `next_30_days`; and `uncalibrated`. With regions, `_no_change` is that of holding the last fitted count
  columns:
    beds, icu, admissions, cases, deaths: Simulated means
    observed, observed_SERIES: The beds as counted, and each other series
    r_t: The mean number infected by those who became infectious that day
  tables:
    replay.csv:
      holds: A row for each day
      columns:
        uncalibrated: The beds before calibration
        infections: With regions, that day's
    curves.csv: {holds: What MLflow plots}
    contacts.csv:
      holds: A row for each day and layer
      columns:
        multiplier: The factor that mobility puts on its contacts
    trials.csv:
      holds: A row for each trial of the calibration
      columns:
        trial, scale, hospital_scale, seeds, infected: Its number, and the values that it tried
        failure: Why it failed, if it did
    posterior.csv:
      holds: With priors; draws from the posterior. `uncertain.path` reads it
      columns:
        KEY: That key's value
        weight: The draw's probability
    prior.csv:
      holds: Draws from the priors
      columns:
        KEY: That key's value
    parameters.csv:
      holds: A row for each of those keys
      columns:
        key, low, median, high: The key, and its posterior median and 90% interval
        prior_low, prior_median, prior_high: The same for its prior

- title: Forecasts
  studies: [forecast]
  text: SERIES is `deaths`, `admissions` or `cases`. A backtest writes only its own figures, and its two tables.
  summary:
    weight_MEMBER: That member's weight in the ensemble
    origins: In a backtest, the days from which a forecast was made
    mae_DAYS, flat_mae_DAYS, paper_mae_DAYS: Its mean absolute error over 14 or 28 days; that of no change; that of the paper's method
    relative_mae_to_paper_DAYS, relative_mae_DAYS: The first as a share of the paper's, and of no change
    coverage_90, coverage_90_DAYS: The share of outcomes inside the 90% band
    wis, wis_DAYS: The weighted interval score
    hub_models, hub_rank: In a backtest with a hub, the models that share at least half as many forecasts with it as any does, and this one's place among them
    wis_over_hub_ensemble, wis_over_hub_baseline: Its weekly interval score over that of the hub's own two models. It is the geometric mean over places
    hub_coverage_90: The share of those weeks inside its 90% band
    chance_of_rise, chance_of_fall: The chance that the second week ahead is above the last week, or below it
    peak_week, peak_height: The median week of the wave's highest count, from 1 for the first week ahead; and that count
    chance_peak_passed, chance_peak_later: The chance that the highest week has been; and that counts are still at their highest in 16 weeks
    SERIES_DAYS_if_r_xFACTOR: The median, with R multiplied by that factor from the next day
    SERIES_14, SERIES_28, SERIES_56: The median of the total over that many days
  columns:
    reference_date, location: The last day of the data, and the place
    target: "`wk inc death`, `wk inc hosp`, `wk inc case` or `wk inc infection` for a week's new ones; `wk cum` for the running total"
    horizon, target_end_date: The weeks ahead, and that week's last day
    output_type, output_type_id, value: Always `quantile`; one of 23 levels; and the count at that level
    series: Deaths, admissions or cases
  tables:
    forecast.csv: {holds: A row for each week ahead and quantile. A hub's file under `model-output/` has the same columns or the hub's own}
    what_if.csv:
      holds: The same with another R
      columns:
        r_factor: The factor on R
    members.csv:
      holds: A row for each member of the ensemble and week ahead
      columns:
        member, weight, recent_error, median: The member, its weight, its recent relative error, and its forecast
    changes.csv:
      holds: A row for each week ahead of the target
      columns:
        chance_of_rise, chance_of_fall: The chance that its count is above the last week's, or below it
        chance_of_large_rise, chance_of_large_fall: That it is at least 1.5 times that, or at most two thirds of it
    peak.csv:
      holds: A row for each week in which the target may peak. The last stands for all later ones too
      columns:
        chance_of_peak: The chance that it is the wave's highest
    paths.csv:
      holds: Sample paths, with a row for each week ahead
      columns:
        path: Its number. Among several places, the same number is the same future
    hub_models.csv:
      holds: A row for each model of the hub, from the best, on the forecasts that it shares with this run
      columns:
        model, forecasts: Its name, and how many of those there are, by round, place and horizon
        wis, coverage_90: Its mean interval score, and the share of weeks inside its 90% band
        own_wis_over_its: This run's score over that model's. Below 1, this run did better
    hub_scores.csv:
      holds: A row for each of those forecasts
      columns:
        model, round: The model, and the name of the hub's round
        observed, wis, covered: That week's count, the weighted interval score, and whether the 90% band held it
    weeks.csv:
      holds: The last 26 weeks, each dated by its last day
      columns:
        count: That week's count, after repairs
    backtest.csv:
      holds: A row for each origin and horizon
      columns:
        days, median, observed: The days ahead, the forecast of their total, and what came
        flat, paper: The forecasts of no change, and of the paper's method. Among several places, the second is only for deaths
        wis, covered: The weighted interval score, and whether the band held what came

- title: Every place in one run
  studies: [advise, forecast]
  text: With `place=each`, every table has the rows of all the places, and the summary has only these.
  summary:
    places, places_failed, places_needing_attention: The places in the file, those with no result, and those that need attention
  columns:
    location: The place, by the file's own name for it
  tables:
    places.csv:
      holds: A row for each place, with the figures of its own summary. Those that need attention come first, from the worst
      columns:
        place_name: Its name in `regions.path`, if that has one
        attention, error: Why it needs attention; and why it has no result
        peak_load: For advice, the most people in hospital in four weeks if contacts stay as they are, as a share of the beds
        last_week, week_ahead, growth: For a forecast, the last week's count, the median of the second week ahead, and their ratio
    trends.csv:
      holds: What each place's small chart shows
      columns:
        observed, median, capacity: The count, the median of what is to come, and the beds
    remarks.csv:
      holds: The notes and warnings that are of only some places
      columns:
        kind, text: "`note` or `warning`, and what it says"
    shapes.csv:
      holds: The outlines of the places
      columns:
        ring, x, y: The outline's number, and one of its points

- title: Fits to deaths
  studies: [fit, forecast, effects]
  text: Forecasts and effects have `fit.csv`, and some of these figures.
  summary:
    r_t_end: R on the last day
    rmse, rmse_daily: The root mean square error of the running total of deaths, and of the daily ones
    r0_start, r0_end: The paper's R0, which is β / γ, at first and at the end
    true_r0_start, true_r0_end: The model's true R0
    steepness, midpoint_day: Of the one change in R0, in the paper's method
    initial_exposed, reporting_delay: The people exposed when the fit begins, and the mean days from a death to its report
    dispersion, weekly_noise: The relative noise of a day's count, and of a week's, beyond that of counting
    fatality_ratio: The share of the infected who die
    parameters_on_bounds: How many parameters ended at a limit, so that the data did not choose them
    weekday_NAME: The factor on that weekday's reports
  columns:
    observed_total, fitted_total: Running totals
    r_t: R, allowing for immunity
  tables:
    fit.csv:
      holds: A row for each day
      columns:
        observed, fitted, trend: The day's count, its fit, and the fit without the pattern of weekdays
        infections, r0: The infections that the deaths imply; and in the paper's method, its R0
    starts.csv:
      holds: Where the search ended, from each of its starts
      columns:
        misfit: Lower is better. The paper's method gives `rmse` and its four parameters
    curves.csv: {holds: What MLflow plots}

- title: Effects of measures
  studies: [effects]
  summary:
    measures, measures_with_effects, overlapping_measures: The measures; those whose factor can be taken for an effect; and those that overlap too much
    factor_MEASURE_is_effect: 0 if that factor must not be quoted as an effect
    factor_MEASURE: The factor on transmission that goes with the measure
  columns:
    measure: A measure's name
  tables:
    effects.csv:
      holds: A row for each measure, with 95% intervals
      columns:
        factor, days_in_force: Its factor on transmission, and the days that it held
        is_effect, why_not, overlaps_with: Whether that can be taken for its effect; if not, why; and the measures that it cannot be told from
    measures.csv:
      holds: A row for each day and measure
      columns:
        value: From 0 for off to 1 for its strictest

- title: Vaccination
  studies: [vaccination]
  text: >-
    The four outcomes each have `_mean`, `_std`, `_p95` for the 95th percentile, and `_cvar` for the
    mean of the worst 5%.
  summary:
    cost, infections, doses, duration: Outcomes of a simulated epidemic under the solved policy
    start_action, start_value: The share to vaccinate at the start, and that state's value. Unless the risk factor is 0, a value is no expected cost
    mean_action: The mean share to vaccinate, over the states
    approximate: 1 if it was solved on a grid
    residual, tail_mass: The largest error in the optimality equation (on the grid, the last change), and a bound on the chances left out
    sweeps: The passes that `solver=rsvi` took
    never_OUTCOME, everyone_OUTCOME: The same outcome if nobody is vaccinated, or everyone at once
  columns:
    policy: "`solved`, `never` or `everyone`"
  tables:
    policy.csv:
      holds: A row for each state
      columns:
        susceptible, infected, action, value: The state, the share to vaccinate in it, and its value
    replicates.csv: {holds: "A row for each policy and epidemic, with its outcomes"}
    outcomes.csv:
      holds: A row for each outcome and policy
      columns:
        outcome, mean, std, p95, cvar: As in the summary

- title: Scenarios
  studies: [scenario]
  summary:
    peak_infectious, peak_day: The most people infectious at once, and the day
    final_size, final_size_share: The people ever infected, and their share
    beta, r0, final_r_t: The rate of transmission and R0 before any measure; R on the last day
    growth_rate, doubling_time: At the start, a day and in days
    herd_immunity_threshold: The share immune at which growth stops
    waves, second_wave, second_wave_day, second_wave_peak: The waves; 1 if there is a second; its day and height. A wave is a new peak after a fall of a fifth, and at least 1% of the highest
    r0_paper, fatality_ratio: For `seird`, β / γ and the share of the infected who die
    icu_beds, icu_patients: The beds of intensive care, and everyone who needs one
    peak_icu_demand, icu_peak_share_met, days_over_capacity: The most beds needed at once, the share of those that exist, and the days with too few
    without_bed_in_overflow, without_bed_in_overflow_share: Those who arrive while there are too few, or within `icu.window`; and their share of the patients
    without_bed_turned_away, without_bed_turned_away_share: Those whom a first-come, first-served ward turns away; and their share
    final_susceptible_share, final_STOCK: The share still susceptible, and the people in each stock, on the last day
  tables:
    daily.csv:
      holds: A row for each day
      columns:
        beta, r_t: The rate of transmission, and R
        loop_contagion, loop_saturation, loop_recovery, dominant_loop: Each loop's daily pull on new infections, and the one that dominates
        icu_arrivals, icu_demand, icu_turned_away: New patients, beds needed, and those turned away
        flow_FLOW, STOCK: The people who moved along that flow that day, and those in that stock
    curves.csv:
      holds: What MLflow plots
      columns:
        icu_demand, STOCK: As in `daily.csv`

- title: A sweep, or a comparison
  studies: [sweep]
  columns:
    label: A run's name
  tables:
    comparison.csv:
      holds: A row for each run
      columns:
        NAME: Each key that was swept, and each figure of the summary
    paired.csv:
      holds: For policies, differences taken epidemic by epidemic, with 95% intervals
      columns:
        minus, metric, pairs: The run that is subtracted, the figure, and the epidemics that they share
        difference, percent: The mean difference, and that in percent of the other run's mean
    switches.csv:
      holds: For policies in money, where the best one changes, with 95% intervals. With several cities each has its own, numbered
      columns:
        best_from: The value of a life-year from which that run is the best
    effects.csv:
      holds: For effects, each run's table. A factor that is no effect is left blank
      columns:
        NAME: As in a run's own
