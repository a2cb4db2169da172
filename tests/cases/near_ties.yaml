# n = 607, from every 2 × 2 table with the posterior by quadrature.
seed: 3
model: {family: logistic}
prior: {intercept: "normal(0, 10)", effect: "normal(0, 10)"}
hypothesis: {lower: 1}
truth:
  shared: {intercept: 0}
  h0: {effect: 0}
  h1: {effect: 0.32}
targets: {alpha: 0.025, power: 0.8}
