# What each key means, under the class of settings that has it. `covidray study=NAME --help` and the
# manual's page of keys are made from this and the schema, and a test holds the three together.
Common:
  study: Which study to run
  label: The run's name in reports and MLflow
  objective: The summary figure, or a list of them, that a run returns to an optimising sweeper
  seed: The same seed gives the same results
  replicates: How many epidemics are simulated
  edition: What the keys mean. 1 repeats a command from before `disease.r0_of`
Engine:
  kind: Where the work is done. `auto` starts Ray once there is enough work to repay it
  workers: How many cores to use
  address: The address of the Ray cluster to join
  overlap: Whether a sweep's small runs go side by side, each whole on one worker
Tracking:
  kind: Where MLflow records the results
  experiment: The MLflow experiment
  folder: The folder of the local MLflow store
  uri: The address of the MLflow server
  required: Whether results that do not reach MLflow are an error; in a Ray job, yes
  patience: For how many seconds after the end it keeps trying to reach MLflow
City:
  population: The people whom the simulated ones stand for
  beds: The hospital beds for this disease, including those of intensive care
  icu_beds: Beds of intensive care
  start: The date of day 0
ScenarioCity:
  population: The same as `scenario.population`
  icu_beds: Beds of intensive care, in place of `icu.beds_per_100k`
  start: The date of day 0
Action:
  contacts: The factor by which the action multiplies contacts, for each layer
  other_contacts: That factor in the layers that `contacts` does not name
  interventions: The measures that are on while it is held
  travel: With regions, the share of the trips to and from a region under this action that go on
  cost: The cost of a day under the action, in points
  cost_like_hospitalized: In place of `cost`, the share of the people in hospital that would cost as much
  output_lost: With money, the share of output lost, in all or by sector
  school_lost: With money, the share of school days lost
  added_beds: For advice, the surge beds that the action opens on the wards
  added_beds_share: For advice, the surge beds that it opens, as a share of the city's beds
  days_to_open: The days for which surge beds must be wanted before they open
Costs:
  kind: Whether costs are in points, as in the thesis, or in money
  capacity: The share of the people that hospitals can hold, unless `city.beds` is given
  saturation: The share in hospital at which a day's cost is all but 1. It is a half at half that
  steepness: How sharply a day's cost rises with the share in hospital
  combine: How the costs of hospital load and of the action are joined
Money:
  kind: Whether costs are in points, as in the thesis, or in money
  currency: The name of the currency, for reports
  output_per_person: A person's output in a year, such as GDP a head. Left out, it is the unit of money
  life_year: The value of a year of life
  years_left: The years of life that a death loses, by age
  school_day: The cost of a closed school, for a pupil and a day of the calendar
  ward_day: The cost of a day in a ward
  icu_day: The cost of a day in intensive care
  surge_bed_day: The cost of a day of a surge bed, used or not, from when it is ordered
  sick_day: The cost of a day with symptoms outside hospital
  test: The cost of a test
  dose: The cost of vaccinating one person
  quarantine_day: The cost of a day in quarantine or isolation
  closed_loss: The share of a sector's output that is lost if its workers meet nobody
  sector_output: Each sector's part in output; by default, as its workers
  r_after: The R assumed once the episode has ended
Schedule:
  weeks: The decisions in an episode
  period: The days for which each decision is held
  levels_between: How many more actions are put evenly between each pair
Disease:
  name: What answers call it, and which of a file's diseases is read. A forecast uses only this, and the stages for their delays
  chances: The daily chance of passing it to a contact, by layer
  other_chance: That chance in the layers that `chances` does not name
  scale: A factor on all transmission
  r0: The people whom one case infects with no measures. If set, the chances give only proportions
  r0_of: Whose R0 that is. Only a typical case's is the threshold of an epidemic
  counted_among: Whether seeds, imports and a variant's first cases are real or simulated people. They are real if the disease has stages
  imports: How infections come from outside, by `leak` or by `imports_per_day`
  leak: Each susceptible person's daily chance of infection from outside
  imports_per_day: People infected from outside each day
  timing: With `thesis`, a planner knows the days left in each person's stage
  hospital_risk: In the thesis's disease, the chance of needing a bed, by decade of age
  hospital_risk_unknown_age: The chance of needing a bed for people whose age is unknown
  hospital_scale: A factor on the chance of severe disease
  susceptibility: A factor on catching it, by age
  infectiousness: A factor on passing it on, by age
  dispersion: How unevenly cases transmit. Smaller is more uneven
  endemic: For advice, whether it comes back every year, so that many may be immune and mild actions are the default
  bed_holders: With `all`, those who were turned away count against the beds too
Seeds:
  districts: Where the first cases are. An empty list means anywhere
  people: The people infected on day 0, in each seeded district
Start:
  immune: The share of the people who are immune on day 0, by age if need be
  infected: The share infected on day 0
  vaccinated: The share vaccinated on day 0
  immune_by_district: The share immune in each district that is named, or a file of those
  vaccinated_by_district: The same for the share vaccinated
  clustering: For each layer, how alike those in one group are in being vaccinated or immune, from 0 to 1
Season:
  amplitude: The share by which transmission rises and falls over a year
  peak_day: The day on which it is highest
Immunity:
  half_life: The days in which half of the recovered become susceptible
  severe: How much less often a reinfection turns severe
Variant:
  day: The day on which the variant arrives
  people: The people who catch it on that day
  transmission: A factor on transmission
  severity: A factor on the chance of severe disease
  escape: The share of the protection against infection, from earlier variants and the vaccine, that it evades
  escape_severe: The share that it evades of the protection against illness, in those whom it infects; none unless given
Vaccine:
  infection: The vaccine's efficacy against infection
  symptoms: Its efficacy against symptoms, as trials report it; by default, as against infection
  severe: Its efficacy against severe disease; by default, as against symptoms
  delay: The days until it protects
  half_life: The days in which half lose that protection
  severe_half_life: The days in which half lose their protection against severe disease
  acts: Whether it lowers everyone's risk at each contact, or fully protects a share of the vaccinated
EarlyLoad:
  ratio: How many times as infectious a case is at first
  share: The share of its infectious days that this lasts
  days: The most days that it lasts
ThesisStay:
  mean: The mean days in this stage of the thesis's disease
  sd: The standard deviation of those days
  low: The shortest stay, in days
  high: The longest stay, in days
Stay:
  mean: The mean days in the stage
  sd: The standard deviation of those days
  distribution: The distribution of the stay
  table: A weight for each length, in place of a mean
  low: The shortest stay, in days
  high: The longest stay, in days
  rounding: How stays are made whole days
Stage:
  infectiousness: A factor on transmission in this stage
  symptoms: Whether the stage shows symptoms; by default, only in a bed
  bed: The kind of bed that it needs
  next: The stage that follows, or the chance of each
  without_bed: For whoever finds no bed, a factor on the worse exits, or other exits
Timed:
  start: The first day of the measure. Without one, it is on only under an action that names it
  end: The first day without the measure
Group:
  from_age: The youngest age in the group
  to_age: The oldest age in the group
  districts: The districts in which the group's people live
Testing:
  with_symptoms: The daily chance that someone with symptoms seeks a test
  in_hospital: The daily chance that a patient in hospital is tested
  without_symptoms: The daily chance that anyone else is tested
  per_day: The most tests a day
  sensitivity: The chance that a test finds a case
  delay: The days until its result
Isolation:
  start: The first day on which a positive result leads to isolation
  compliance: The share who isolate
  days: The days for which they isolate
  contacts: A factor on what they transmit, by layer
  other_contacts: That factor in the layers that `contacts` does not name
Quarantine:
  compliance: The share of traced contacts who stay at home
  days: The days of quarantine
  contacts: A factor on their contacts, by layer
  other_contacts: That factor in the layers that `contacts` does not name
  spares_vaccinated: Whether the vaccinated are let off
  counted_from: Whether those days begin at their notice, or at the case's result as in Covasim
  at_both_ends: As in Covasim, a contact between two in quarantine is multiplied twice
  spares_recovered: As in Covasim, the recovered are never sent
Tracing:
  chances: The chance that a case's contact is reached, by layer
  other_chance: That chance in the layers that `chances` does not name
  delays: The days that it takes to reach a contact, by layer
  other_delay: That delay in the layers that `delays` does not name
  vaccinate: The share of the unvaccinated contacts who are reached that take a dose the next day
  one_try_a_day: As in Covasim, one chance to reach a contact, however many cases name them
  reaches_closed_layers: As in Covasim, closed schools are traced too
Campaign:
  per_day: The people who get their whole course each day
  order: Who comes first, which may be a list of groups
  uptake: The share who accept
  boosters: Whether those vaccinated before day 0 are offered a dose too, after the others; by default, if the vaccine wanes
Restriction:
  contacts: A factor on each contact in which one of the group takes part, by layer
  other_contacts: That factor in the layers that `contacts` does not name
Layout:
  encoding: The encoding of a text file, if it is guessed wrong
  separator: The character between its columns
  decimal: Its decimal mark
  sheet: The sheet of a workbook, or the file in a zip
  date_order: The order of day, month and year in its dates
  first_line: The line on which the table begins, with its header
  where: Keeps only the rows that have these values in these columns. Several, as `[a,b]`, are added up
  without: Leaves out the rows that have these values in these columns
Synthetic:
  kind: Where the people and their contacts come from
  size: The people who are simulated
  seed: Fixes the random numbers with which the city is built
  shapes: A GeoJSON file of the districts, for maps
GroupSizes:
  neighbourhood: The size of a group of neighbours who all meet each other
  work: The size of a team at work
  school: The size of a class at school
Survey:
  path: The file of people or edges
  groups: For the survey, the thesis's own groups or new ones. For `people`, each layer's column
  municipality: The survey's municipality to keep
  last_zone: People who work or study beyond this zone of the survey are left out
Cluster:
  x: The column of one coordinate
  y: The column of the other coordinate
  size: About how many people are in a group
  within: A column whose values are clustered one by one
  split_by: A column by which the clusters are divided again
CoverColumns:
  vaccinated: The column that says who is vaccinated, or `none`; by default, one of that name
  immune: The same for who is immune
PeopleColumns:
  id: The column of each person's id
  age: The column of ages
  district: The column of districts
  x: The column of one coordinate of a home
  y: The column of its other coordinate
People:
  largest_group: Allows groups up to this size
EdgeList:
  header: Whether the first row names the columns
  source: The column of one person in each contact
  target: The column of the other person
  layer: The column of the setting in which they meet
  weight: The column of their contacts a day, or `none`
  time: The column of the time of each contact
  people: A file of people, with their ages
Matrices:
  household: A file of contacts by age, at home
  neighbourhood: A file of contacts by age, outside home, work and school
  work: A file of contacts by age, at work
  school: A file of contacts by age, at school
FromTables:
  place: The place to take from every census table
  households: Households by size, or their mean size
  enrolment: The share of each age at school
  employment: The share of each age at work
  school_sizes: Schools by size, or their mean size
  workplace_sizes: Workplaces by size, or their mean size
  districts: The names and populations of the districts
  sectors: Sectors of work, each with its share of the workers
Census:
  ages: People by age, as a file or as figures
Country:
  country: The name of the country
  year: The year of its figures
ThresholdSettings:
  thresholds: For a rule, the share in hospital from which each action is taken
  for_capacity: The capacity that they were set for. They are scaled to `city.beds`
ScheduleSettings:
  schedule: For a schedule, each week's action. The last one holds
Objective:
  objective: How uncertain plans are ranked
  cvar_level: With `cvar`, only the outcomes beyond this quantile count
  risk: With `risk`, the aversion to it; below 0 seeks it
  max_chance: The accepted chance of overflow
LookaheadSettings:
  horizon: The decisions in a plan
  samples: The futures on which each plan is tried
  discount: How much each week's cost counts, against that of the week before
  week_score: Whether lookahead scores a week as a whole or day by day
  max_step: The most levels by which a plan moves in a week
  prune: Whether lookahead drops plans that cannot win. It changes no choice
TunedSettings:
  table: For `tuned`, a rule that was saved
  generations: For `tuned`, the generations of its search
  candidates: For `tuned`, the rules in each generation
  episodes: Epidemics in each round of training
TriggerSettings:
  base: For `trigger`, the usual action. It is tuned unless given
  strict: For `trigger`, the action above the threshold. It is tuned unless given
  threshold: For `trigger`, that threshold as a share of the hospitals' capacity. It is tuned unless given
  episodes: Epidemics in each round of training
RolloutSettings:
  first_samples: For `rollout`, the futures on which every plan is tried at first
  values: For `rollout`, the file of values that it learned before
  overload_weight: What `rollout` charges itself for a day over capacity
  rounds: For `rollout`, the rounds of its training
ZoneSettings:
  weeks: For `zones`, the weeks for which a zone holds once its thresholds have been passed
  cases_found: For `zones`, the cases that are reported for each person who falls ill
Zone:
  cases: For `zones`, a week's cases in 100,000 people from which this zone may apply
  ward: The share of the listed ward beds that must also be in use
  icu: And that of the beds in intensive care
  action: The zone's action. By default that of its name, or else one of the three strictest
RegionalPolicy:
  by: With regions, whether each decides for itself or one action holds for them all
FullObservation:
  kind: Whether a policy sees everything, or only reports
Surveillance:
  delay: The days by which counts are late
  true_scale: How much the true transmission differs from what is first believed
TestSample:
  tests: People tested at random each week
  sensitivity: The chance that such a test finds a case
  specificity: The chance that it clears anyone else
Filtering:
  particles: The guesses at the state that are kept
  scale_sd: The first doubt about transmission
  scale_drift: How far transmission may drift in a week
  noise: The relative error of a count
Inspection:
  export: Whether to write the network as tables and GraphML
  egos: How many people have their own contacts drawn
  index_cases: The number of first cases from which R0 is measured
Sensitivity:
  ranges: For each uncertain key, its lowest and highest value
  policies: The policies or held actions to compare
  samples: The size of the design, a power of two. More gives surer indices
  outcome: The metric of which the least is the best
DatedTable:
  path: The file
  place: A name or code in it, or `all` for the sum of every place. For forecasts and advice, `each` gives a result for every place
  place_column: The column of places; several as `wider+narrower`; or `none`
  date_column: The column of dates. For counts, also `year+month+day`, `year+week` or `start+end`
ExpectedSeries:
  form: Whether it was new in each period, a running total, or a level
  is_evident: Whether the file showed that by itself
  days_between_rows: The usual days between its rows
  recent: Its last rows
Expected:
  format: The version of this block, which `covidray inspect --save` writes. A file that is not as it says stops the run
  columns: The columns that were used
  places: The places that were counted
  place: The one whose rows are kept here
  groups: The ages or other groups that were added up
Regions:
  path: A table with a row for each place, and its people and beds
  shapes: A GeoJSON file of the places, for the map
  free_share: The share of the listed beds that this disease can have
  place_column: The column of the names or codes that the counts use
  population_column: The column of people
  beds_column: The column of all the beds, with those of intensive care
  ward_beds_column: Or that of the beds without them
  icu_beds_column: The column of beds in intensive care
LinkedRegions:
  path: A table with a row for each region, and its code, people and beds. They are then simulated together
  place_column: The column of the regions' codes
  travel: A list or matrix of the people who commute. By default a gravity model; `none` for no travel at all
  travel_from: Where that file has the homes, if it does not say. A column's name, or for a matrix `rows` or `columns`
  long_trips: The share of the people who are in another region on any day, commuters aside. By default 0.01
  ages: A table of each region's people by age
  seeded: The regions that get the first cases, new variants and infections from abroad. By default all
  smallest_sample: The fewest people who are simulated in a region
PastRegions:
  actions: A table of dates, regions and the names of the actions that they took
  until: The last day to replay. By default that of the counts
CountsTable:
  header: False if the first row is already one of counts. The columns are then `column 1`, `column 2` and so on
  date_format: How the dates are written, as in `%d.%m.%y`
  year: The year of the first row, if the dates have none
  day_zero: The date of day 0, if the dates are numbers of days
  step_days: The days from one number to the next, if the rows are numbered by weeks or fortnights
  season_year: Which of its two years a season is named for
  stray_dates: What to do with a few dates that lie far from the rest
  repeats: What to do with different rows of one date that no column tells apart
  missing: What a date with no count means
  add_up: A column whose labels are parts of one whole; several as `a+b`
  nested: False if no place lies in another but as the columns say, whatever the counts suggest
  renamed: For a place's old name, its new one; or `none` if it only ended
  population_column: The column of the people among whom the counts were made
  report_column: The column of the date on which each row was reported
  reports: Whether such a row adds to its day, or gives its total so far
  counts: Whether numbers are new in each period, or a running total, or one that starts again, or sums of seven days on every day, or each row is one person
  dates: Which day of its period a row's date is
  weeks: Whether numbered weeks begin on Monday (`iso`) or Sunday (`epi`)
  beds_column: The column of people in hospital. For any series, `a+b` adds two columns, and `none` says that there is none
  icu_column: The column of people in intensive care
  admissions_column: The column of admissions
  cases_column: The column of cases
  deaths_column: The column of deaths
  holidays: For advice and forecasts, the country or subdivision whose holidays affect the reports, as in `US` or `DE-BY`
DeathsTable:
  population: The people among whom the counts were made
HospitalTable:
  type: Which series to take, if a column `type` names several
  population: The same as `city.population`
  wastewater_column: For advice, the column of the pathogen's level in wastewater, in any unit
  visits_column: For advice, the column of emergency visits, as a count or a share
  positivity_column: For advice, the column of the share of tests that are positive
  imported_column: For advice, the column of imported cases
  imported: Whether the column of cases leaves the imported ones `apart`, or has them `included`
  other_patients: For advice, the people in hospital who do not have this disease, as a number or a column
  capacity_column: For advice, the column of the beds that there are on each date, in place of `city.beds`
MeasuresTable:
  columns: The columns that hold measures
Calendar:
  start: The same as `city.start`
  schools_close: The day on which schools close
  schools_reopen: The day on which they open again
  school_weekend: The share of contacts at school that go on at weekends
Calibration:
  enabled: Whether to fit the model to the counts first
  trials: How many sets of values are tried
  replicates: The epidemics that are simulated for each trial
  until: The last day that is fitted
  scale: The range in which `disease.scale` is sought
  hospital_scale: The range in which `disease.hospital_scale` is sought
  seeds: The range in which `disease.seeds.people` is sought
  priors: Numeric keys, each with its prior, whose posterior is found
  simulations: With priors, how many epidemics are simulated; by default 1,600, or more for over five keys
  noise: With priors, the relative error of the counts' sum over some weeks, beyond that of counting
Prior:
  distribution: The kind of prior
  low: Its lowest value
  high: Its highest value
  mean: The mean of a normal or lognormal prior
  sd: Its standard deviation
Uncertain:
  path: A posterior, with a column for each key. Each episode draws its own row
  ranges: Numeric keys, each with a range or prior from which each episode draws
  planner: Whether a planner infers them from the counts, or takes their medians for the truth
  worth: Whether to run again with the planner told each key, to find what measuring it is worth
Advice:
  until: The day of the advice. Nothing later is used
  current: The action in force
  since: The date on which it began
  actions: The action of each week since `city.start`
  immune: The share of the people who are immune today. Left out, it is inferred from the counts
  effect_sd: How far each action's effect is doubted, as a share
  stay_sd: How far the disease's mean stay in hospital is doubted, as the SD of its logarithm
  beds_from: The city's beds from each date on, as in `{2027-01-10:1500}`
  icu_beds_from: The beds of intensive care from each date on
  previous: The folder of earlier advice, whose history of actions is carried on
  backtest: Whether to replay past weeks of the file
  horizon: The steps in a plan
  samples: The draws on which each plan is priced
  discount: How much each week's cost counts, against that of the week before
  max_step: The most levels by which a plan moves in a step
Vaccination:
  size: The number of people
  beta: The rate of transmission
  gamma: The rate of recovery
  risk: The aversion to risk; below 0 seeks it
  goal: The share infected at which the epidemic is over
  vaccine_cost: In the paper's costs, the factor on doses raised to `exponent`
  infection_cost: In the paper's costs, that of an infected person for a step
  exponent: How the paper's cost grows with the doses
  dose_cost: The price of a dose, in place of the paper's costs
  sick_day_cost: The price of a day infected
  rush_cost: More for each dose, if everyone has one on the same day
  actions: The shares of the susceptible that may be vaccinated in a step
  solver: The method that finds the policy
  step: The step of the `rsvi` solver; by default the largest allowed
  tolerance: The tolerance at which the `rsvi` solver stops
  grid_points: The points along each side of the `grid` solver
  start: The susceptible and the infected at first
  cvar_level: The tail cost is the mean beyond this quantile
Scenario:
  model: growth, si, growth_recovery, sir, sirs, seir, seird, or one of your own
  population: The number of people
  infectious: The people who are infectious at first
  exposed: The people who are infected at first, and not yet infectious
  first_day: The number of the first day
  days: The days for which it runs
  rate: Transmission a day; or give `contacts` and `chance`, or `r0`
  contacts: A person's contacts in a day
  chance: The chance that a contact passes it on
  r0: The people whom one case infects at first; 2.5 if no form is given
  infectious_days: How long a case is infectious
  incubation_days: The days from infection until a case is infectious
  immunity_days: How long immunity lasts
  birth_rate: Births for each person and day. Deaths from other causes equal them
  parameters: The parameters of a model of your own
  pulses: A list of blocks like `pulse`
  integrator: The method that solves the equations
  time_step: The step of `euler` and `midpoint`, in days
Pulse:
  start: The first day of a cut in transmission
  length: The days that the cut lasts
  reduction: The share of transmission that is cut
Step:
  day: The day of a lasting change in transmission
  factor: The factor on transmission from that day
Logistic:
  midpoint: The middle day of a smooth change in transmission
  steepness: How fast that change is
  factor: The factor on transmission once it is over
Measure:
  factor: The factor on transmission under the measure
  start: Its first day
  end: The day on which it ends
Seird:
  sigma: The daily rate at which the exposed become infectious
  gamma: The daily rate at which mild cases recover
  lam: The daily rate at which critical cases recover or die
  alpha: The share of cases that are critical
  xi: The share of critical cases who die
  fatality: The share of the infected who die, in place of `xi`
Icu:
  share: The share of the cases who need intensive care
  stay: Their days in intensive care
  beds_per_100k: Beds of intensive care, for each 100,000 people
  window: The first and last day whose arrivals count as without a bed
Fit:
  method: R changes every week, or once as in the paper
  until: The last day that is used
  since: The first day that is used
  starts: The points from which the fit is tried
  spacing: The days between changes of R
  change_sd: How far log R may move in a week; by default the data decide
  max_r0: In the paper's method, the highest R0 that is tried
  max_steepness: In the paper's method, the steepest change of R that is tried
Forecast:
  weeks: How many weeks ahead to forecast
  what_if: Factors on R from tomorrow, to show too
  samples: The simulated paths from which the quantiles are taken
  backtest: Whether to forecast from past weeks, and score that
  first_origin: The first day from which a backtest forecasts
  last_origin: The last day from which a backtest forecasts
  origins_outside: What a backtest does if the counts do not cover those days. `use_all` takes every week that they allow
  target: The series that the forecast is of, and that the file must have
  use: The series that are read, if the file has them
  older: Files of earlier counts to learn from. Each is a path, or a block of keys like those of `series`
  members: Forecasters of your own, by name, each with its `_target_`, `weight` and arguments; or a factor on the `weight` of `local`, `pooled` or `unchecked`
  usual_revision: The share by which the newest count of a weekly file is raised, unless its dates of report show another. By default 3% for admissions, and none for the rest
  paths: How many sample paths are saved
  hub: The folder of a clone of a forecast hub, whose rules the submission then follows
  location: The place's code, for a hub
  reference_date: The date of the hub's round. With no `hub`, the Saturday that ends the week of the submission
  hub_targets: The hub's name for each series that it wants
  hub_columns: The value of each further column that the hub has, such as `age_group`
  hub_offset: The days from a round's date to the end of horizon 0, where the hub does not show them
  team: Your team's short name at a hub
  model: Your model's short name there
  metadata: Fields of the hub's metadata file, such as `license`
Effects:
  prior_sd: The first doubt about each measure's log factor
  drift_sd: How far other causes may move log R in a fortnight
  planned: The measures whose dates did not follow the epidemic
