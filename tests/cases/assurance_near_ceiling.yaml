# n = 9,992, from Φ((0.2 − 1.96 se) / √(0.25² + se²)) = 0.78 with se² = 0.125 / n.
model: {family: means, sigma: 0.25}
prior: {control: normal(0,100), treatment: normal(0,100)}
hypothesis: {lower: 0}
truth: {shared: {control: 0}, h0: {difference: 0}, h1: {difference: normal(0.2,0.25)}}
targets: {gamma: 0.975, power: 0.78}
