seed: 5
model: {family: proportions, treatments: [b, c]}
prior: {control: "0.8 * beta(10, 90) + 0.2 * beta(1, 1)", treatment: "beta(1, 1)"}
hypothesis: {upper: 0}
truth: {shared: {control: 0.1}, h0: {difference: 0}, h1: {difference: {b: -0.02, c: -0.005}}}
looks: {count: 2}
futility: {posterior: [0.3]}
targets: {expected_loss: 0.0005, n: 3000}
simulation: {replicates: 2000}
confirmation: {replicates: 2000}
