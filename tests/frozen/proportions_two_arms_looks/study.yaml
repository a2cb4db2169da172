model: {family: proportions}
prior: {control: "beta(1, 1)", treatment: "beta(1, 1)"}
hypothesis: {lower: 0}
truth: {shared: {control: 0.1}, h0: {difference: 0}, h1: {difference: 0.3}}
targets: {alpha: 0.05, power: 0.75}
looks: {at: [0.5]}
futility: {posterior: [0.4]}
simulation: {replicates: 4000}
bootstrap: {resamples: 200}
confirmation: {replicates: 4000}
