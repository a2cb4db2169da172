# Three treated arms that can leave at a look.
seed: 10
model: {family: means, sigma: 1, treatments: [a, b, c]}
prior: {control: "normal(0, 10)", treatment: "normal(0, 10)"}
hypothesis: {lower: 0}
truth: {shared: {control: 0}, h0: {difference: 0}, h1: {difference: {a: 0, b: 0.3, c: 0.5}}}
looks: {at: [0.5]}
futility: {posterior: [0.5]}
targets: {alpha: 0.05, power: 0.8}
simulation: {replicates: 4000}
confirmation: {replicates: 4000}
bootstrap: {resamples: 100}
