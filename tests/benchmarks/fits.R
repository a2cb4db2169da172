# The CPU seconds for one fit by an R function, to trials that speed.py has written to a file.
arguments <- commandArgs(trailingOnly = TRUE)
rows <- read.table(arguments[2], col.names = c("trial", "treated", "y", "offset"))
packages <- c(coxph = "survival", clm = "ordinal", glmer = "lme4", gls = "nlme")
suppressMessages(library(packages[[arguments[1]]], character.only = TRUE))

# Each is given its quickest form of the data: clm has a row for each level of each arm, and glmer
# for each cluster, with its size as `offset`. For gls, `offset` is the visit.
fit <- switch(arguments[1],
  coxph = function(trial) coxph(Surv(exp(offset), y) ~ treated, trial),
  clm = function(trial) clm(factor(y) ~ treated, data = trial, weights = offset),
  glmer = function(trial) {
    trial$cluster <- seq_len(nrow(trial))
    suppressMessages(glmer(cbind(y, offset - y) ~ treated + (1 | cluster), trial, binomial))
  },
  gls = function(trial) {
    trial$id <- cumsum(trial$offset == 1)
    gls(y ~ factor(offset) * treated, trial, corSymm(form = ~ offset | id), varIdent(form = ~ 1 | offset))
  }
)
trials <- split(rows, rows$trial)
invisible(fit(trials[[1]]))
cat(sum(system.time(for (trial in trials) fit(trial))[1:2]) / length(trials))
