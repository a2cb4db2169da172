# CPU seconds for one Example 1 posterior in JAGS: 500 burn-in steps, 1,000 draws, then a kernel
# density estimate. The argument is a table of trial, treated, weight and outcome.
suppressMessages(library(rjags))

model <- "model {
  for (i in 1:length(y)) {
    y[i] ~ dbern(ilogit(intercept + effect * treated[i] + slope * weight[i]))
  }
  intercept ~ dnorm(-2.71, 1)
  effect ~ dnorm(0, 0.01)
  slope ~ dnorm(0, 0.01)
}"

rows <- read.table(commandArgs(TRUE)[1], col.names = c("trial", "treated", "weight", "y"))
trials <- split(rows[-1], rows$trial)
used <- system.time(for (trial in trials) {
  sampler <- jags.model(textConnection(model), as.list(trial), n.adapt = 500, quiet = TRUE)
  draws <- jags.samples(sampler, "effect", 1000, progress.bar = "none")$effect
  mean(pnorm(log(2), draws, bw.nrd0(draws)))
})
cat((used[["user.self"]] + used[["sys.self"]]) / length(trials))
