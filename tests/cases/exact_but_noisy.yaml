# n = 122, with a type I error of 0.97^122.
model: {family: proportions}
prior: {control: beta(1,1), treatment: beta(1,1)}
hypothesis: {upper: 0.03}
truth: {h0: {control: 0, treatment: 0.03}, h1: {control: 0, treatment: 0}}
targets: {alpha: 0.025, power: 0.8}
