"""The posterior of the effect in a regression with random intercepts for clusters.

The linear predictor of a subject is x·β + u + v, where the last coefficient of β is the effect, u
belongs to the subject's cluster, and v to the cluster in one period. Both u and v are normal with
a mean of 0. Their standard deviations are unknown, as is σ for a normal outcome.

Given the standard deviations and normal priors, the effect's posterior is exactly normal for a
normal outcome, and nearly so for a binary outcome or a count. Summing over a lattice of the
standard deviations then gives the posterior as a mixture, with no estimate plugged in for any.

The modules, from the outside in, are:

- `batch`, the entry point, which loops over the trials and the components of the prior;
- `lattice`, which visits the nodes that matter, around the centre that `mode` finds;
- `node`, which fits the model at one node;
- `propagation`, which stands normal likelihoods in for binomial or Poisson ones;
- `normal_model`, which solves the model with normal likelihoods;
- `mixture`, which collects the nodes and gives their probabilities and quantiles;
- `trial` and `codes`, which hold one trial's data and name the kinds of outcome.

A "cell" is one cluster in one period. A "row" is some subjects of a cell who share a linear
predictor: one subject if there are covariates, and otherwise the whole cell. A "log mass" is the
logarithm of an unnormalised posterior probability.
"""
