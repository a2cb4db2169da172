# n = 41, with the events enumerated and the posterior by quadrature.
model: {family: survival, follow_up: 1}
prior: {intercept: "normal(0, 10)", effect: "normal(0, 10)"}
hypothesis: {upper: 1}
truth:
  shared: {intercept: log(0.1)}
  h0: {hazard_ratio: 1}
  h1: {hazard_ratio: 0.05}
targets: {gamma: 0.95, power: 0.8}
