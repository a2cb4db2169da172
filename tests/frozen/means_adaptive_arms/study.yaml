# Two treated arms that compete for subjects, against a control that keeps its share.
seed: 49
model: {family: means, sigma: 1, treatments: [a, b]}
prior: {control: "normal(0, 10)", treatment: "normal(0, 10)"}
hypothesis: {lower: 0}
truth: {shared: {control: 0}, h0: {difference: 0}, h1: {difference: {a: 0.2, b: 0.5}}}
looks: {count: 3, allocation: {power: 1, floor: 0.1}}
futility: {posterior: [0.2, 0.4], binding: true}
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
