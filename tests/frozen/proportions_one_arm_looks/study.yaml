# Every path of one arm, with dropout and an exact predictive rule.
seed: 14
model: {family: proportions, arms: 1, dropout: 0.05}
prior: {rate: "beta(0.5, 0.5)"}
hypothesis: {lower: 0.2}
truth: {h0: {rate: 0.2}, h1: {rate: 0.45}}
looks: {at: [0.5]}
futility: {predictive: 0.05, binding: true}
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
