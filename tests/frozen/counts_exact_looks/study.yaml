model: {family: counts, exposure: 0.5}
prior: {intercept: "normal(0, 3)", effect: "normal(0, 3)"}
hypothesis: {lower: 1}
truth: {shared: {intercept: -1}, h0: {effect: 0}, h1: {effect: 1.5}}
targets: {alpha: 0.05, power: 0.8}
looks: {at: [0.5], success: pocock}
simulation: {replicates: 4000}
bootstrap: {resamples: 200}
confirmation: {replicates: 4000}
