# Two endpoints that come at different times, in a trial that may stop enrolling.
seed: 44
endpoints:
  function:
    model: {family: means, sigma: 1, accrual_rate: 20, outcome_delay: 3}
    prior: {control: "normal(0, 10)", treatment: "normal(0, 10)"}
    hypothesis: {lower: 0}
    truth: {shared: {control: 0}, h0: {difference: 0}, h1: {difference: 0.35}}
  pain:
    model: {family: means, sigma: 2, accrual_rate: 20, outcome_delay: 1}
    prior: {control: "normal(0, 10)", treatment: "normal(0, 10)"}
    hypothesis: {upper: 0.7}
    truth: {shared: {control: 4}, h0: {difference: 0.7}, h1: {difference: 0}}
    alpha: 0.1
correlation: -0.3
looks: {at: [0.6, 0.8], by: enrolled, stop_enrolling: 0.9}
futility: {predictive: 0.05}
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
