# What an editor says of each key, by the validator's section.
Settings:
  <<: &of_one_outcome
    model: The outcome's model, and the arms.
    prior: The analysis prior, by parameter; or `flat`.
    hypothesis: H1 is lower < estimand < upper.
    truth: What generates the simulated trials.
  title: The report's title.
  about: The study in the sponsor's words. It changes no number.
  seed: With the study, it fixes every number.
  targets: What the design must achieve, and what is fixed.
  looks: Interim analyses.
  futility: When to give up.
  optimise: Let postdesign choose when the looks come, and their levels.
  simulation: How the trials are simulated.
  bootstrap: The intervals for n and γ.
  confirmation: The check of the design on fresh trials.
  endpoints: Several outcomes by name, in place of model, prior, hypothesis and truth.
  correlation: Between the endpoints' outcomes; one number, or a mapping of mappings by name.
  sensitivity: The chosen design under other assumptions.
About:
  outcome: What is measured; with endpoints, one for each by name.
  unit: Of a continuous outcome; with endpoints, it may be given by name.
  arms: A label for each arm, such as `placebo` for `control`.
  subjects: What n counts, in the plural, such as patients or pairs.
  clusters: With model.clusters, what they are, in the plural, such as schools. n then counts these.
  time_unit: Such as month.
  population: Who is in the analysis.
  rationale: The reasons for the prior and the assumptions, for the protocol.
  model: For `custom`, the model in words.
  prior: For `custom`, the prior in words.
Rationale:
  prior: Why the analysis prior was chosen.
  truth: Where the assumed truth comes from.
Endpoint:
  <<: *of_one_outcome
  alpha: This endpoint's own type I error.
ModelSection:
  family: The kind of model.
  allocation: Treated subjects per control. n is the size of the control arm.
  arms: 2, or 1 for a single arm.
  claims: For `custom`, the names of claims that share one model, such as baskets.
  treatments: The names of several treated arms, each compared with the control.
  covariates: A distribution for each, by name.
  clusters: Groups of subjects that are randomised whole. n then counts them.
  dropout: The chance that an outcome is missing completely at random.
  event_driven: For `survival`, whether analyses come at numbers of events.
  accrual_rate: Subjects enrolled in a unit of time. It may change with time.
  outcome_delay: The time from entry to an outcome.
  file: For `custom`, the model's Python file.
  files: For `custom`, further files that the model reads.
Clusters:
  size: The subjects in a cluster, or in each of its periods; a number or a distribution.
  steps: For a stepped wedge, its number of sequences. n counts the clusters of each.
Prior:
  conjugate: For `linear`, a normal-inverse-gamma prior.
Conjugate:
  mean: Of the coefficients; one number, or one for each by name.
  precision: Of the coefficients, relative to σ²; one number, or one for each by name.
  shape: Of the inverse gamma prior on σ².
  scale: Of the inverse gamma prior on σ².
History:
  history: Earlier arms, or earlier estimates of the effect, as a file or a list.
  mean: The prior of their common mean.
  tau: The prior of the standard deviation between them.
  robust: The weight of a vague component.
  vague: That vague component.
  columns: The table's heading for each column that is read.
  values: For a column, what each of its cells stands for.
  where: For a column, the value or values of the rows to keep.
  sheet: The worksheet to read, in an Excel file.
  source: Where the arms come from, for the report.
EarlierArm:
  study: Its label.
  n: Its subjects.
  events: For `proportions`, `counts` and `survival`, its events.
  mean: For `means`, its mean.
  sd: Compared with model.sigma.
HypothesisSection:
  best: In place of bounds, claim that one arm is the `highest` or the `lowest` of all.
  estimand: What H1 is about. By default, the family's first.
  lower: H1 is that the estimand is above this.
  upper: H1 is that the estimand is below this.
  also: Further criteria that success needs.
Further:
  lower: The criterion's lower bound.
  upper: The criterion's upper bound.
  probability: The posterior probability that it needs.
Truths:
  shared: Parameters common to all scenarios.
  h0: The null, or a list of nulls. γ holds for the worst.
  h1: The scenario for power. With a distribution in it, power is assurance.
  others: Scenarios that are only reported.
TruthSection:
  name: The scenario's name in the report.
Targets:
  alpha: The type I error to hold.
  power: The power to reach. With n, it asks for the detectable effect.
  power_for: With several claims, `any`, `all`, or one by name.
  n: Fixes the size of the control arm.
  events: For `survival`, fixes the events at the final analysis.
  gamma: Fixes the threshold for P(H1 | data).
  expected_loss: In place of gamma, success once the expected loss of choosing the treatment is at most this.
  fdr: In place of alpha, the highest false discovery rate over the endpoints.
  share_true: For fdr, the chance that an endpoint has its effect from h1.
  width: The widest that the 95% credible interval may be, with the chance `power` or else on average.
  bayes_factor: Fixes the threshold through the prior odds of H1.
  confidence: The criteria hold with this confidence, given simulation error.
Looks:
  at: The interim looks, as fractions of the final size, or as sizes of the control arm.
  count: Or this many equal analyses, the final one included.
  by: Whether a look's size counts the `outcomes` that are due, or all who are `enrolled`.
  success: The thresholds' shape, or a threshold for each look.
  stop_enrolling: Stop enrolling if those enrolled, followed to the end, have this chance of success.
  allocation: After each look, give more subjects to the arms that are likelier to be the best.
Allocation:
  power: An arm's chance is in proportion to P(best) raised to this; 0 keeps the chances equal.
  floor: The least chance of an open arm.
Futility:
  posterior: Stop if P(H1 | data) is below this; one number, or one for each look.
  predictive: Stop if the chance of success in the end is below this.
  lower: A lower bound of its own for `posterior`.
  upper: An upper bound of its own for `posterior`.
  binding: Whether the type I error may count on these stops.
Optimise:
  for: The least expected size under `h0`, `h1` or `both`, or the least largest `n`.
Simulation:
  replicates: m, the trials for each scenario and size. By default, as many as n needs.
  subgroups: Of a scenario whose estimand varies.
  posterior: How the posterior is computed.
  precision: Add replicates until the intervals are this narrow.
  shared_sizes: Simulate at sizes that other designs share, as a sweep does.
  screen: Fit a costly posterior mostly in the trials whose decision a cheap one leaves in doubt.
  tune: Tuning steps of NUTS.
  draws: Draws of NUTS.
Precision:
  n: The widest interval for n.
  gamma: The widest interval for γ.
  max_replicates: The most replicates to use for that.
Bootstrap:
  resamples: M, the number of resamples.
  level: Of the intervals.
  size: Of each resample, to see what another m would give.
Confirmation:
  replicates: Fresh trials for each scenario.
Sensitivity:
  truth: Other values for parameters of the truth, the dropout or the accrual, tried one at a time.
  priors: Other analysis priors by name, each with what differs from the study's.
