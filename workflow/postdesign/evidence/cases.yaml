# The designs of the validation study. A group has a study, and each of its rows replaces some keys.
# Either may also set `oracle`, `seeds` and `is_flat`. Unless set: α 0.05, power 0.8 and 20 seeds.

- prefix: t-test
  oracle: noncentral t
  model: {family: linear}
  prior: flat
  hypothesis: {lower: 0}
  truth: {shared: {intercept: 1, sigma: 1}, h0: {effect: 0}, h1: {}}
  rows:
    n = 3: {truth.h1.effect: 2.8}
    n = 5: {truth.h1.effect: 1.85}
    n near 10: {truth.h1.effect: 1.2}
    α 0.025, power 0.9: {truth.h1.effect: 0.5, targets: {alpha: 0.025, power: 0.9}}
    n near 1,000: {truth.h1.effect: 0.11}
    n near 100,000: {truth.h1.effect: 0.0111}
    lower is better: {truth.h1.effect: -0.3, hypothesis: {upper: 0}}
    non-inferiority:
      {truth.h1.effect: 0, truth.h0.effect: -0.25, hypothesis.lower: -0.25, targets.alpha: 0.025}
    superiority by a margin: {truth.h1.effect: -0.9, truth.h0.effect: -0.5, hypothesis: {upper: -0.5}}
    3 treated per control: {truth.h1.effect: 0.4, model.allocation: 3}
    0.3 treated per control: {truth.h1.effect: 0.9, model.allocation: 0.3}
    α 0.001: {truth.h1.effect: 0.4, targets.alpha: 0.001}
    α 0.001, power 0.99, small n: {truth.h1.effect: 2, targets: {alpha: 0.001, power: 0.99}}
    power 0.99: {truth.h1.effect: 0.3, targets.power: 0.99}
    α 0.4, power 0.7: {truth.h1.effect: 0.1, targets: {alpha: 0.4, power: 0.7}}
    α 0.2, power 0.7: {truth.h1.effect: 0.15, targets: {alpha: 0.2, power: 0.7}}
    design prior: {truth.h1.effect: "uniform(0.2, 0.6)"}
    fixed γ 0.99: {truth.h1.effect: 0.25, targets: {gamma: 0.99, power: 0.9}}

- &one_mean
  prefix: one mean
  oracle: normal formula
  model: {family: means, arms: 1, sigma: 1}
  prior: {treatment: "normal(0, 100)"}
  hypothesis: {lower: 0}
  truth: {h0: {mean: 0}, h1: {mean: 0.2}}
  rows:
    n near 6: {truth.h1.mean: 1.05}
    strong optimistic prior: {prior.treatment: "normal(0.3, 0.1)"}
    strong sceptical prior: {prior.treatment: "normal(0, 0.05)"}
    conflicting prior, γ held at 0.5: {truth.h1.mean: 0.3, prior.treatment: "normal(-0.4, 0.1)"}
    sceptical prior, fixed γ:
      {truth.h1.mean: 0.3, prior.treatment: "normal(0, 0.1)", targets: {gamma: 0.95, power: 0.8}}
    conflicting prior, fixed γ:
      {truth.h1.mean: 0.3, prior.treatment: "normal(-0.3, 0.1)", targets: {gamma: 0.9, power: 0.8}}
    optimistic prior, fixed γ:
      {prior.treatment: "normal(0.2, 0.15)", targets: {gamma: 0.975, power: 0.8}}
    Bayes factor 10:
      {truth.h1.mean: 0.25, prior.treatment: "normal(0.1, 0.5)", targets: {bayes_factor: 10, power: 0.8}}
    wide design prior: {truth.h1.mean: "normal(0.3, 0.2)", seeds: 10}
    very wide design prior: {truth.h1.mean: "normal(0.3, 0.3)", targets.power: 0.75, seeds: 10}
    design prior near its ceiling: &flat {truth.h1.mean: "normal(0.3, 0.3)", seeds: 5, is_flat: true}
    flat assurance, α 0.025: {<<: *flat, truth.h1.mean: "normal(0.205, 0.177)", targets.alpha: 0.025}
    flat assurance, fixed γ:
      {<<: *flat, truth.h1.mean: "normal(0.566, 0.707)", targets: {gamma: 0.975, power: 0.78}}
    skewed design prior: {truth.h1.mean: "gamma(2, 8)", targets.power: 0.9, seeds: 10}
    two-humped design prior:
      {truth.h1.mean: "0.7 * normal(0.5, 0.05) + 0.3 * normal(0.1, 0.02)", seeds: 10}
    uncertain null: {truth.h0.mean: "uniform(-0.1, 0)", seeds: 10}
    null off the bound: {truth.h0.mean: -0.05, targets.alpha: 0.01}

- <<: *one_mean
  hypothesis: {lower: -0.2, upper: 0.2}
  truth: {h0: [{mean: -0.2}, {mean: 0.2}], h1: {mean: 0}}
  rows:
    equivalence: {}
    equivalence, off centre: {truth.h1.mean: 0.08, targets.power: 0.9}
    equivalence, biased prior: {truth.h1.mean: -0.03, prior.treatment: "normal(0.1, 0.15)"}
    equivalence, design prior: {truth.h1.mean: "normal(0, 0.07)", seeds: 10}
    equivalence, α 0.2, power 0.7: {targets: {alpha: 0.2, power: 0.7}}

- prefix: two means
  oracle: normal formula
  model: {family: means, sigma: 1, allocation: 2}
  prior: {control: "normal(0, 0.15)", treatment: "normal(0, 10)"}
  hypothesis: {lower: 0}
  truth: {shared: {difference: 0}, h0: {control: 0}, h1: {control: 0, difference: 0.3}}
  rows:
    borrowed controls: {}
    borrowed controls, three nulls: {truth.h0: [{control: 0}, {control: -0.2}, {control: 0.2}]}
    borrowed controls, fixed γ:
      prior.control: normal(0, 0.1)
      truth: {shared: {control: 0.1}, h0: {difference: 0}, h1: {difference: 0.3}}
      targets: {gamma: 0.975, power: 0.8}
    robust mixture:
      oracle: brute force
      prior.control: 0.8 * normal(0, 0.1) + 0.2 * normal(0, 1)
      truth.h0: [{control: 0}, {control: 0.25}]

- &one_rate
  prefix: proportions
  oracle: enumeration
  seeds: 5
  model: {family: proportions, arms: 1}
  prior: {treatment: "beta(1, 1)"}
  rows:
    one arm: {hypothesis: {lower: 0.2}, truth: {h0: {rate: 0.2}, h1: {rate: 0.4}}}
    one arm, lower is better:
      prior.treatment: beta(2, 10)
      hypothesis: {upper: 0.15}
      truth: {h0: {rate: 0.15}, h1: {rate: 0.07}}
    one arm, rare events: {hypothesis: {lower: 0.005}, truth: {h0: {rate: 0.005}, h1: {rate: 0.015}}}

- <<: *one_rate
  model: {family: proportions}
  prior: {control: "beta(1, 1)", treatment: "beta(1, 1)"}
  truth: {shared: {control: 0.2}, h0: {treatment: 0.2}, h1: {treatment: 0.45}}
  rows:
    difference: {hypothesis: {lower: 0}}
    odds ratio, robust prior:
      prior.control: 0.8 * beta(4, 16) + 0.2 * beta(1, 1)
      hypothesis: {estimand: odds_ratio, lower: 1}
      truth.h1.treatment: 0.5
    conversion test:
      oracle: brute force
      hypothesis: {estimand: risk_ratio, lower: 1}
      truth: {shared: {control: 0.05}, h0: {treatment: 0.05}, h1: {treatment: 0.0525}}

- &regression
  oracle: brute force
  seeds: 5
  prior: {intercept: "normal(0, 5)", effect: "normal(0, 5)"}
  hypothesis: {upper: 1}
  truth: {shared: {}, h0: {effect: 0}, h1: {effect: -0.6}}
  rows:
    linear, the paper's Example 2:
      model: {family: linear, allocation: 2, covariates: {x: "normal(115, 14.5)"}}
      prior: {conjugate: {mean: 0, precision: 0.01, shape: 1, scale: 1}}
      hypothesis: {lower: 5}
      truth: {h0: {effect: 5}, h1: {effect: "uniform(9, 12)"}}
      truth.shared: {intercept: -25.75, x: 0.25, sigma: 10.07}
    linear, independent priors, dropout, skewed covariate:
      model: {family: linear, dropout: 0.2, covariates: {x: "lognormal(0, 0.5)"}}
      prior: {intercept: "normal(0, 5)", effect: "normal(0, 0.5)", x: "normal(0, 5)", sigma: 1}
      hypothesis: {lower: 0}
      truth: {shared: {intercept: 0, x: 1, sigma: 1}, h0: {effect: 0}, h1: {effect: 0.8}}
    logistic, the paper's Example 1:
      model: {family: logistic, allocation: 2, covariates: {x: "normal(0, 1)"}}
      prior: {intercept: "normal(-2.71, 1)", effect: "normal(0, 10)", x: "normal(0, 10)"}
      hypothesis: {upper: 2}
      truth: {shared: {intercept: -2.71, x: 0.25}, h0: {effect: log(2)}, h1: {effect: log(1.25)}}
      targets: {alpha: 0.4, power: 0.75}
    counts, Poisson, varying exposure:
      model: {family: counts, exposure: "uniform(0.5, 1.5)"}
      truth: {shared: {intercept: 0.5}, h0: {effect: 0}, h1: {effect: -0.5}}
    counts, negative binomial:
      model: {family: counts, covariates: {x: "normal(0, 1)"}}
      prior.x: normal(0, 5)
      prior.dispersion: lognormal(-0.7, 0.5)
      truth.shared: {intercept: 1.5, x: 0.2, dispersion: 0.5}
    survival, exponential:
      {model: {family: survival, accrual: 24, follow_up: 12}, truth.shared.intercept: -2.5}
    survival, Weibull, dropout:
      model: {family: survival, accrual: 2, follow_up: 2, dropout_hazard: 0.1}
      prior.shape: lognormal(0, 0.5)
      truth: {shared: {intercept: -0.7, shape: 1.4}, h0: {effect: 0}, h1: {effect: -0.8}}

- <<: *regression
  oracle: two totals
  prior: {intercept: "normal(0, 10)", effect: "normal(0, 10)"}
  rows:
    survival, few events: &one_year
      seeds: 3
      model: {family: survival, follow_up: 1}
      truth: {shared: {intercept: log(0.05)}, h0: {effect: 0}, h1: {effect: log(0.25)}}
      targets: {gamma: 0.95, power: 0.8}
    survival, three events:
      {<<: *one_year, seeds: 4, truth.shared.intercept: log(0.1), truth.h1.effect: log(0.05)}
    counts, few events:
      model: {family: counts}
      truth: {shared: {intercept: log(0.05)}, h0: {effect: 0}, h1: {effect: log(0.01)}}
      targets: {alpha: 0.025, power: 0.9}
    logistic, few events: &logistic
      model: {family: logistic}
      hypothesis: {lower: 1}
      truth: {shared: {intercept: logit(0.01)}, h0: {effect: 0}, h1: {effect: log(8)}}
    logistic, near ties:
      {<<: *logistic, truth.shared.intercept: 0, truth.h1.effect: 0.32, targets.alpha: 0.025}
    counts, near ties:
      model: {family: counts, allocation: 2}
      truth: {shared: {intercept: log(2)}, h0: {effect: 0}, h1: {effect: -0.25}}

- oracle: brute force, each size
  seeds: 3
  prior: {intercept: "normal(0, 1000)", effect: "normal(0, 1000)"}
  hypothesis: {upper: 1}
  targets.alpha: 0.025
  rows:
    linear, tiny, a covariate that can repeat the arm:
      seeds: 20
      model: {family: linear, covariates: {sex: bernoulli(0.5)}}
      prior: flat
      hypothesis: {lower: 0}
      truth: {shared: {intercept: 0, sigma: 1, sex: 1}, h0: {effect: 0}, h1: {effect: 2}}
    survival, Weibull, tiny, vague priors:
      model: {family: survival, follow_up: 90}
      prior.shape: gamma(0.001, 0.001)
      truth: {shared: {intercept: -14, shape: 4}, h0: {effect: 0}, h1: {effect: log(0.03)}}
    counts, negative binomial, tiny, vague priors:
      model: {family: counts}
      prior.dispersion: gamma(0.01, 0.01)
      truth: {shared: {intercept: 3, dispersion: 0.3}, h0: {effect: 0}, h1: {effect: -1}}
    logistic, vague priors:
      oracle: brute force
      seeds: 5
      model: {family: logistic, covariates: {x: "normal(0, 1)"}}
      prior.x: normal(0, 1000)
      hypothesis: {lower: 1}
      truth: {shared: {intercept: -1, x: 0.5}, h0: {effect: 0}, h1: {effect: 1.3}}
      targets.alpha: 0.05

- <<: *one_mean
  prefix: looks, one mean
  oracle: integration over looks
  targets: {alpha: 0.025, power: 0.9}
  looks: {count: 3}
  rows:
    O'Brien–Fleming: {}
    Pocock, five analyses: {looks: {count: 5, success: pocock}}
    n near 14: {truth.h1.mean: 0.95, looks.success: constant}
    fixed interim thresholds: {looks: {at: [0.3, 0.6], success: [0.999, 0.995]}}
    optimistic prior: {prior.treatment: "normal(0.3, 0.15)"}
    sceptical prior, predictive futility:
      {prior.treatment: "normal(0, 0.1)", futility: {predictive: 0.1}}
    binding futility alone: {looks.success: none, futility: {posterior: 0.7, binding: true}}
    fixed γ, fourteen analyses:
      {looks.count: 14, targets: {gamma: 0.98, power: 0.8}, futility: {predictive: 0.05}, seeds: 10}

- <<: *regression
  prefix: looks
  oracle: brute force with looks
  looks: {at: [0.5, 0.75]}
  rows:
    t-test, design prior:
      model: {family: linear}
      prior: flat
      hypothesis: {lower: 0}
      truth: {shared: {intercept: 0, sigma: 1}, h0: {effect: 0}, h1: {effect: "normal(0.5, 0.15)"}}
    logistic, two covariates, futility:
      model: {family: logistic, covariates: {x: "normal(0, 1)", w: bernoulli(0.4)}}
      prior.x: normal(0, 5)
      prior.w: normal(0, 5)
      truth: {shared: {intercept: 0, x: 0.5, w: -0.4}, h0: {effect: 0}, h1: {effect: -1}}
      futility: {posterior: [0.4, 0.6]}
    survival, driven by events, predictive futility:
      model: {family: survival, accrual: 24, follow_up: 12, event_driven: true}
      truth.shared.intercept: -2.5
      futility: {predictive: 0.1}

- prefix: looks, two binary arms
  oracle: recursion over looks
  model: {family: proportions}
  prior: {control: "beta(1, 1)", treatment: "beta(1, 1)"}
  hypothesis: {lower: 0}
  truth: {shared: {control: 0.1}, h0: {difference: 0}, h1: {difference: 0.3}}
  looks: {at: [0.5]}
  seeds: 5
  rows:
    n = 17: {targets.power: 0.75}
    2 treated per control: {model.allocation: 2, targets.alpha: 0.1}
    n = 9: {truth.shared.control: 0.15, truth.h1.difference: 0.4, targets.power: 0.7}
    Pocock, four analyses:
      {truth.shared.control: 0.3, truth.h1.difference: 0.25, looks: {count: 4, success: pocock}}
    binding futility:
      {truth.h1.difference: 0.2, looks.success: constant, futility: {posterior: [0.5], binding: true}}
    fixed γ, few events:
      {truth.shared.control: 0.02, truth.h1.difference: 0.1, targets: {gamma: 0.95, power: 0.8}}

- prefix: three arms
  oracle: integration over claims
  model: {family: means, sigma: 1, treatments: [a, b, c]}
  prior: &vague_arms {control: "normal(0, 1000)", treatment: "normal(0, 1000)"}
  hypothesis: {lower: 0}
  truth: {shared: {control: 0}, h0: {difference: 0}, h1: {difference: 0.3}}
  targets: {alpha: 0.025, power: 0.9}
  rows:
    equal effects: {}
    unequal effects: {truth.h1.difference: {a: 0, b: 0.2, c: 0.3}}
    unequal effects, power for all:
      {truth.h1.difference: {a: 0.25, b: 0.3, c: 0.5}, targets.power_for: all}
    power for one, 0.5 treated per control: {targets.power_for: b, model.allocation: 0.5}
    a partial null: {truth.h0.difference: {a: 0, b: 0, c: 0.3}}
    n near 10: {truth.h1.difference: 1.3}
    a further criterion:
      {hypothesis.also: {lower: 0.24, probability: 0.5}, targets: {gamma: 0.99, power: 0.9}}
    and seven more: {model.treatments: [a, b, c, d, e, f, g, h, i, j], seeds: 10}
    with looks, one works:
      oracle: brute force with arms
      looks: {count: 3, success: pocock}
      truth.h1.difference: {a: 0, b: 0, c: 0.3}
    with looks, futility and a partial null:
      oracle: brute force with arms
      looks: {at: [0.5]}
      futility: {posterior: [0.6]}
      truth.h0.difference: {a: 0, b: 0, c: 0.3}
      truth.h1.difference: {a: 0.1, b: 0.2, c: 0.3}

- prefix: three binary arms
  oracle: enumeration of arms
  model: {family: proportions, treatments: [a, b, c]}
  prior: &uniform_arms {control: "beta(1, 1)", treatment: "beta(1, 1)"}
  hypothesis: {lower: 0}
  truth: {shared: {control: 0.2}, h0: {difference: 0}, h1: {}}
  seeds: 10
  rows:
    unequal effects: {truth.h1.difference: {a: 0.05, b: 0.1, c: 0.15}}
    tiny, power for all: {truth.h1.difference: 0.45, targets.power_for: all}

- prefix: two criteria
  oracle: integration over claims
  model: {family: means, sigma: 1}
  prior: *vague_arms
  hypothesis: {lower: 0, also: {lower: 0.2, probability: 0.5}}
  truth: {shared: {control: 0}, h0: {difference: 0}, h1: {difference: 0.28}}
  targets: {gamma: 0.975, power: 0.8}
  rows:
    relevance decides: {}
    both at once: {truth.h1.difference: 0.286}
    significance decides: {truth.h1.difference: 0.35, targets: {alpha: 0.025, power: 0.8}}

- prefix: endpoints
  oracle: integration over claims
  endpoints:
    a: &a_mean
      model: {family: means, sigma: 1}
      prior: *vague_arms
      hypothesis: {lower: 0}
      truth: {shared: {control: 0}, h0: {difference: 0}, h1: {difference: 0.2}}
    b: *a_mean
  correlation: 0.5
  targets: {alpha: 0.025, power: 0.8}
  rows:
    co-primary: {}
    unequal effects, own α: {endpoints.b.alpha: 0.1, endpoints.b.truth.h1.difference: 0.14}
    any of three: {endpoints.c: *a_mean, targets.power_for: any}
    all of five: {endpoints.c: *a_mean, endpoints.d: *a_mean, endpoints.e: *a_mean, seeds: 10}

- prefix: a mean and a rate
  oracle: subject by subject
  endpoints:
    mean:
      model: {family: linear}
      prior: flat
      hypothesis: {lower: 0}
      truth: {shared: {intercept: 0, sigma: 1}, h0: {effect: 0}, h1: {effect: 0.25}}
    rate:
      model: {family: proportions}
      prior: *uniform_arms
      hypothesis: {lower: 0}
      truth: {shared: {control: 0.3}, h0: {difference: 0}, h1: {difference: 0.12}}
  correlation: 0.5
  seeds: 10
  rows:
    n near 250: {}
    small, opposed:
      {endpoints.mean.truth.h1.effect: 0.6, endpoints.rate.truth.h1.difference: 0.3, correlation: -0.6}

- prefix: pairs
  oracle: noncentral t
  model: {family: linear, arms: 1}
  prior: flat
  hypothesis: {lower: 0}
  truth: {shared: {sigma: 1}, h0: {mean: 0}, h1: {mean: 0.5}}
  rows:
    α 0.025: {targets.alpha: 0.025}
    n near 4: {truth.h1.mean: 1.8}
    n near 2,500, lower is better: {truth.h1.mean: -0.05, hypothesis: {upper: 0}}

- prefix: one sample
  oracle: integration over σ
  model: {family: linear, arms: 1}
  prior: {mean: "cauchy(0, 0.707)", sigma: "lognormal(0, 1)"}
  hypothesis: {lower: 0}
  truth: {shared: {sigma: 1}, h0: {mean: 0}, h1: {mean: 0.4}}
  seeds: 5
  rows:
    Cauchy prior, Bayes factor 30: {targets: {bayes_factor: 30, power: 0.8}}
    narrow t prior in conflict: {prior.mean: "student_t(3, -0.1, 0.05)", targets: {gamma: 0.9, power: 0.8}}

- prefix: unequal variances
  oracle: Behrens–Fisher
  model: {family: linear, variances: unequal}
  prior: flat
  hypothesis: {lower: 0}
  truth: {shared: {intercept: 0, sigma: 1, sigma_treatment: 3}, h0: {effect: 0}, h1: {effect: 1}}
  seeds: 3
  rows:
    n near 60: {}
    the small arm varies more: {model.allocation: 0.5, truth.h1.effect: 3}

- prefix: a history
  oracle: enumeration
  model: {family: proportions, allocation: 2}
  prior:
    control: {history: [{n: 107, events: 23}, {n: 44, events: 12}, {n: 51, events: 19}]}
    treatment: beta(1, 1)
  hypothesis: {lower: 0}
  truth: {shared: {control: 0.25}, h0: {treatment: 0.25}, h1: {treatment: 0.5}}
  seeds: 5
  rows:
    as it was: {}
    drifted, not robust: {truth.h0: {control: 0.4, treatment: 0.4}, prior.control.robust: 0}

- prefix: Cox
  oracle: brute force
  seeds: 10
  model: {family: survival, analysis: cox, accrual: 12, follow_up: 18}
  prior: {effect: "normal(0, 5)"}
  hypothesis: {upper: 1}
  truth: {shared: {median: 12}, h0: {hazard_ratio: 1}, h1: {hazard_ratio: 0.55}}
  rows:
    a delayed effect: {truth.h1.hazard_ratio: {from 0: 1, from 4: 0.4}}
    a covariate, a falling hazard:
      model.covariates: {x: "normal(0, 1)"}
      prior.x: normal(0, 5)
      truth.shared: {hazard: {from 0: 0.15, from 3: 0.05}, x: 0.5}
      truth.h1.hazard_ratio: 0.45
    ramping accrual, a look at events:
      oracle: brute force with looks
      model: {family: survival, analysis: cox, follow_up: 12, event_driven: true}
      model.accrual_rate: {from 0: 2, from 6: 6}
      truth.h1.hazard_ratio: 0.45
      looks: {at: [0.6]}

- oracle: brute force
  seeds: 10
  rows:
    survival, one arm:
      model: {family: survival, arms: 1, accrual: 18, follow_up: 12}
      prior: {intercept: "normal(-2, 2)"}
      hypothesis: {lower: 6}
      truth: {h0: {median: 6}, h1: {median: 9}}

- prefix: ordinal
  oracle: brute force
  seeds: 10
  model: {family: ordinal}
  prior: {effect: "normal(0, 2.5)"}
  hypothesis: {lower: 1}
  truth: {shared: {probabilities: [0.1, 0.2, 0.5, 0.2]}, h0: {odds_ratio: 1}, h1: {effect: 0.887}}
  rows:
    Whitehead's example: {targets: {alpha: 0.025, power: 0.9}}
    not proportional, n near 1,700: {truth.h1: {treatment_probabilities: [0.11, 0.17, 0.47, 0.25]}}
    rare levels, small:
      seeds: 5
      prior.probabilities: dirichlet(0.1)
      truth.shared.probabilities: [0.01, 0.3, 0.02, 0.4, 0.26, 0.01]
      truth.h1.effect: 1.3
    looks and futility:
      seeds: 5
      oracle: brute force with looks
      looks: {at: [0.5]}
      futility: {posterior: 0.5}

- prefix: a prior on the effect
  oracle: brute force
  seeds: 5
  model: {family: linear}
  prior: {intercept: "normal(0, 10)", sigma: 1}
  hypothesis: {lower: 0}
  truth: {shared: {intercept: 0, sigma: 1}, h0: {effect: 0}, h1: {effect: 0.3}}
  targets: {gamma: 0.975, power: 0.8}
  rows:
    a mixture, linear: {prior.effect: "0.6 * normal(0.4, 0.15) + 0.4 * normal(0, 2)"}
    a history, exponential survival:
      model: {family: survival, accrual: 12, follow_up: 18}
      prior: {intercept: "normal(-3, 2)"}
      prior.effect: {history: [{estimate: -0.6, se: 0.25}, {estimate: -0.4, se: 0.15}]}
      hypothesis: {upper: 1}
      truth: {shared: {median: 12}, h0: {effect: 0}, h1: {effect: -0.6}}

- oracle: brute force
  seeds: 5
  rows:
    a history of rates, survival:
      model: {family: survival, accrual: 12, follow_up: 18}
      prior: {effect: "normal(0, 5)"}
      prior.intercept: {history: [{events: 60, exposure: 1000}, {events: 45, exposure: 820}]}
      hypothesis: {upper: 1}
      truth: {shared: {median: 12}, h0: {effect: 0}, h1: {effect: -0.7}}

- prefix: clusters
  oracle: t-test of clusters
  model: {family: linear, clusters: {size: 10}}
  prior: flat
  hypothesis: {lower: 0}
  truth:
    {shared: {intercept: 0, sigma: sqrt(4.5), cluster_sd: sqrt(0.5)}, h0: {effect: 0}, h1: {effect: 1}}
  targets: {alpha: 0.025, power: 0.8}
  rows:
    clusterPower's example: {}
    n = 3, of 2,000 each: {model.clusters.size: 2000, truth.h1.effect: 2.4}
    of two, n near 100, 2 treated per control:
      {seeds: 5, model.clusters.size: 2, model.allocation: 2, truth.h1.effect: 0.57}
    an uncertain sd and effect:
      {seeds: 10, truth.shared.cluster_sd: "gamma(6, 8)", truth.h1.effect: "uniform(0.5, 1.1)"}
    a wedge with known sds:
      oracle: Hussey and Hughes
      seeds: 10
      model.clusters: {size: 20, steps: 4}
      prior: {intercept: "normal(0, 1e3)", effect: "normal(0, 1e3)", sigma: 1}
      prior.cluster_sd: 0.25
      prior.period_sd: 0.1
      truth.shared: {intercept: 0, trend: 0.1, sigma: 1, cluster_sd: 0.25, period_sd: 0.1}
      truth.h1.effect: 0.2
    looks and futility:
      oracle: brute force with looks
      seeds: 10
      truth.h1.effect: 0.7
      looks: {at: [0.5, 0.75]}
      futility: {posterior: [0.4, 0.7]}

- prefix: clusters
  oracle: subjects in clusters
  seeds: 3
  model: {family: logistic, clusters: {size: 10}}
  prior: {intercept: "normal(0, 3)", effect: "normal(0, 2)", cluster_sd: half_normal(1)}
  hypothesis: {lower: 1}
  truth: {shared: {intercept: -1, cluster_sd: 0.5}, h0: {effect: 0}, h1: {effect: 0.9}}
  rows:
    binary: {}
    binary, rare, few, unequal:
      model.clusters.size: uniform(40, 160)
      truth: {shared: {intercept: -3.5, cluster_sd: 0.3}, h0: {effect: 0}, h1: {effect: 1.1}}
    counts, no ICC, fixed γ:
      model.family: counts
      truth.shared.cluster_sd: 0
      truth.h1.effect: 0.6
      targets: {gamma: 0.975, power: 0.8}
    continuous, unequal, dropout:
      model: {family: linear, dropout: 0.2, clusters: {size: "gamma(2, 0.2)"}}
      prior.sigma: half_normal(3)
      hypothesis.lower: 0
      truth.shared.sigma: 1
      truth.h1.effect: 0.7

- prefix: repeated
  oracle: subjects with visits
  seeds: 5
  model: {family: repeated, visits: 4, retention: [1, 0.9, 0.8, 0.7]}
  prior: flat
  hypothesis: {lower: 0}
  truth: {shared: {sigma: 1, correlation: 0.25}, h0: {difference: 0}, h1: {difference: 0.5}}
  targets: {alpha: 0.025, power: 0.8}
  rows:
    longpower's example: {}
    small, highly correlated, dropout by arm:
      model.retention: {control: [0.95, 0.9, 0.9, 0.85], treatment: [1, 0.8, 0.7, 0.6]}
      truth.shared.correlation: ar1(0.9)
      truth.h1.difference: 1
    a sceptical prior, fixed γ, a design prior:
      model: {family: repeated, visits: 2, retention: [1, 0.5], allocation: 2}
      prior: {effect: "normal(0, 0.4)"}
      truth.shared.correlation: 0.7
      truth.h1.difference: uniform(0.6, 1)
      targets: {gamma: 0.95, power: 0.8}
    no dropout:
      oracle: noncentral t
      seeds: 10
      model: {family: repeated, visits: 3}
      truth.h1.difference: 0.8
    early visits at a look:
      oracle: brute force with looks
      model.accrual_rate: 3
      model.outcome_delay: 12
      truth.shared.correlation: 0.8
      truth.h1.difference: 0.8
      looks: {at: [0.5]}
      futility: {posterior: [0.6]}

- prefix: Goldilocks, two rates
  oracle: recursion with follow-up
  model: {family: proportions, accrual_rate: 20, outcome_delay: 1}
  prior: *uniform_arms
  hypothesis: {lower: 0}
  truth: {shared: {control: 0.4}, h0: {difference: 0}, h1: {difference: 0.25}}
  looks: {at: [0.4, 0.6, 0.8], by: enrolled, stop_enrolling: 0.9}
  futility: {predictive: 0.05}
  seeds: 5
  rows:
    small: {}
    fixed γ and sizes: {targets: {gamma: 0.97, power: 0.8}, looks.at: [30, 45]}
    non-inferiority, binding:
      hypothesis.lower: -0.2
      truth: {shared: {control: 0.8}, h0: {difference: -0.2}, h1: {difference: 0}}
      futility.binding: true
    n near 270:
      model.accrual_rate: 60
      truth.h1.difference: 0.15
      targets: {alpha: 0.025, power: 0.9}
      seeds: 3

- prefix: Goldilocks, two means
  oracle: trial loop
  model: {family: means, sigma: 1, accrual_rate: 20, outcome_delay: 4}
  prior: *vague_arms
  hypothesis: {lower: 0}
  truth: {shared: {control: 0}, h0: {difference: 0}, h1: {difference: 0.25}}
  targets: {alpha: 0.025, power: 0.9}
  looks: {at: [0.4, 0.6, 0.8], by: enrolled, stop_enrolling: 0.9}
  futility: {predictive: 0.05}
  rows:
    three looks: {}
    eager stops, binding: {looks.stop_enrolling: 0.6, futility: {predictive: 0.1, binding: true}}
    early success too: {looks.success: obrien_fleming}
    fixed γ and sizes: {targets: {gamma: 0.98, power: 0.8}, looks.at: [120, 200]}

- prefix: endpoints with looks
  oracle: trial loop
  endpoints:
    a: &a_late_mean
      <<: *a_mean
      model: {family: means, sigma: 1, accrual_rate: 20, outcome_delay: 6}
    b: *a_late_mean
  correlation: 0.5
  targets: {alpha: 0.025, power: 0.8}
  looks: {count: 3}
  seeds: 10
  rows:
    co-primary: {}
    either, with futility: {targets.power_for: any, futility: {predictive: 0.1}}
    Goldilocks, unequal delays and α:
      looks: {at: [0.5, 0.75], by: enrolled, stop_enrolling: 0.85}
      futility: {predictive: 0.05, binding: true}
      endpoints.b:
        <<: *a_mean
        model: {family: means, sigma: 1, accrual_rate: 20, outcome_delay: 1}
        alpha: 0.05

- prefix: the best of three
  oracle: adaptive trial loop
  model: {family: proportions, treatments: [b, c]}
  prior: *uniform_arms
  hypothesis: {best: lowest}
  truth: {shared: {control: 0.25}, h0: {treatment: 0.25}, h1: {treatment: {b: 0.15, c: 0.3}}}
  looks: {count: 3, success: constant, allocation: {power: 0.5, floor: 0.2}}
  futility: {posterior: 0.01}
  seeds: 10
  rows:
    rates, adaptive: {}
    means, the control is best, fixed arms:
      model: {family: means, sigma: 1, treatments: [b, c]}
      prior: *vague_arms
      hypothesis.best: highest
      truth: {shared: {control: 0}, h0: {treatment: 0}, h1: {treatment: {b: -0.3, c: -0.4}}}
      looks: {count: 2}
    means against a control that keeps its share:
      model: {family: means, sigma: 1, treatments: [b, c]}
      prior: *vague_arms
      hypothesis: {lower: 0}
      truth: {shared: {control: 0}, h0: {treatment: 0}, h1: {treatment: {b: 0.3, c: 0.1}}}
      looks: {count: 3, allocation: {power: 1, floor: 0.05}}
      futility: {posterior: [0.2, 0.5], binding: true}

- prefix: endpoints in arms
  oracle: normal errors by arm
  endpoints:
    a: &a_mean_in_arms
      <<: *a_mean
      model: {family: means, sigma: 1, treatments: [x, y]}
    b: *a_mean_in_arms
  correlation: 0.5
  seeds: 10
  rows:
    two by two: {}
    one arm fails on one endpoint:
      endpoints.b.truth.h1.difference: {x: 0, y: 0.3}
      correlation: -0.4

- prefix: unequal arms
  oracle: integration over claims
  model: {family: means, sigma: 1, treatments: [a, b, c], allocation: {a: 1, b: 0.5, c: 2}}
  prior: *vague_arms
  hypothesis: {lower: 0}
  truth: {shared: {control: 0}, h0: {difference: 0}, h1: {difference: {a: 0.2, b: 0.3, c: 0}}}
  seeds: 10
  rows:
    any of three: {}
    both that work: {targets.power_for: all}

- prefix: metric
  oracle: unit by unit
  model: {family: metric, outcome: "0.8 * constant(0) + 0.2 * lognormal(0, 1)"}
  prior: flat
  hypothesis: {estimand: lift, lower: 0}
  truth: {h0: {lift: 0}, h1: {lift: 0.8}}
  seeds: 10
  rows:
    equal arms: {}
    a small holdout, which loses:
      model.allocation: 0.2
      hypothesis: {estimand: lift, upper: 0}
      truth.h1.lift: -0.6
    rare buyers, non-inferiority:
      model.outcome: 0.9999 * constant(0) + 0.0001 * lognormal(3, 1.3)
      hypothesis.lower: -0.4
      truth: {h0: {lift: -0.4}, h1: {lift: 0.3}}
    no zeros, and few units:
      model.outcome: exponential(1)

- prefix: expected loss, means
  oracle: losses of normal arms
  model: {family: means, sigma: 1}
  prior: {control: "normal(0, 1000)", treatment: "normal(0, 1000)"}
  hypothesis: {lower: 0}
  truth: {shared: {control: 0}, h0: {difference: 0}, h1: {difference: 0.2}}
  targets: {expected_loss: 0.002, power: 0.8}
  seeds: 10
  rows:
    one analysis: {}
    a lax limit: {targets.expected_loss: 0.02, truth.h1.difference: 0.05}
    design prior: {truth.h1.difference: "normal(0.2, 0.08)"}
    five analyses: {looks: {count: 5}}
    two close arms, with looks:
      model.treatments: [b, c]
      truth.h1.difference: {b: 0.2, c: 0.15}
      looks: {count: 2}
      seeds: 5

- prefix: expected loss
  hypothesis: {lower: 0}
  targets: {expected_loss: 0.002, power: 0.8}
  rows:
    two rates:
      oracle: enumeration of losses
      model: {family: proportions}
      prior: {control: "beta(1, 1)", treatment: "beta(1, 1)"}
      truth: {shared: {control: 0.4}, h0: {difference: 0}, h1: {difference: 0.15}}
      seeds: 10
    a skewed metric:
      oracle: losses unit by unit
      model: {family: metric, outcome: "0.8 * constant(0) + 0.2 * lognormal(0, 1)"}
      prior: flat
      truth: {h0: {lift: 0}, h1: {lift: 0.8}}
      seeds: 10

- prefix: false discovery rate
  oracle: generating function
  endpoints:
    a: &small_effect
      model: {family: means, sigma: 1}
      prior: {control: "normal(0, 100)", treatment: "normal(0, 100)"}
      hypothesis: {lower: 0}
      truth: {shared: {control: 0}, h0: {difference: 0}, h1: {difference: 0.1}}
    b: *small_effect
    c: *small_effect
    d: *small_effect
    e: *small_effect
    f: *small_effect
    g: *small_effect
    h: *small_effect
    i: *small_effect
    j: *small_effect
  targets: {fdr: 0.1, share_true: 0.3, power: 0.8}
  seeds: 10
  rows:
    ten metrics: {}
    correlated: {correlation: 0.6}
    rare effects: {targets: {fdr: 0.05, share_true: 0.05, power: 0.9}}
    two metrics, of unequal effects:
      endpoints:
        a: *small_effect
        b:
          model: {family: means, sigma: 0.4}
          prior: {control: "normal(0, 100)", treatment: "normal(0, 100)"}
          hypothesis: {lower: 0}
          truth: {shared: {control: 0}, h0: {difference: 0}, h1: {difference: 0.1}}

- prefix: width
  oracle: χ² law of the width
  model: {family: linear}
  prior: flat
  truth: {h1: {intercept: 0, effect: 0.5, sigma: 1}}
  targets: {width: 0.5, power: 0.8}
  rows:
    two means: {}
    on average: {targets: {width: 0.5}}
    one mean:
      model.arms: 1
      truth: {h1: {mean: 0, sigma: 2}}
      targets.width: 1.872
    tiny: {targets: {width: 4, power: 0.95}}
    huge: {targets.width: 0.05}
    unequal arms: {model.allocation: 0.3}
    uncertain σ: {truth.h1.sigma: "lognormal(0, 0.3)", targets.power: 0.9}
    uncertain σ, on average: {truth.h1.sigma: "lognormal(0, 0.6)", targets: {width: 0.5}}

- prefix: width and power
  oracle: χ² law of the width
  model: {family: linear}
  prior: flat
  hypothesis: {lower: 0}
  truth: {shared: {intercept: 0, sigma: 1}, h0: {effect: 0}, h1: {effect: 0.5}}
  seeds: 10
  rows:
    the width decides: {targets: {width: 0.5, alpha: 0.025, power: 0.8}}
    the power decides: {targets: {width: 1, alpha: 0.025, power: 0.8}}
    both nearly do: {targets: {width: 0.74, alpha: 0.025, power: 0.8}}

- prefix: width of one rate
  oracle: enumeration of widths
  model: {family: proportions, arms: 1}
  prior: {rate: "beta(1, 1)"}
  truth: {h1: {rate: 0.2}}
  targets: {width: 0.2, power: 0.8}
  rows:
    a fifth: {}
    on average: {targets: {width: 0.1}}
    near a half: {truth.h1.rate: 0.48, targets.width: 0.1}
    high: {truth.h1.rate: 0.95, targets: {width: 0.06, power: 0.9}}
    rare: {truth.h1.rate: 0.001, targets.width: 0.002}
    strong prior: {prior.rate: "beta(40, 160)", targets.width: 0.09}

- prefix: width of a rate ratio
  oracle: enumeration of rate ratios
  model: {family: counts}
  prior: {intercept: "normal(0, 100)", effect: "normal(0, 100)"}
  truth: {h1: {intercept: 0, rate_ratio: 0.7}}
  targets: {width: 0.5, power: 0.8}
  rows:
    with a chance: {}
    on average: {targets: {width: 0.5}}
