# How many adults must a survey sample to estimate a prevalence to within 3 points either way?
title: Prevalence of undiagnosed diabetes
seed: 1

about:
  outcome: undiagnosed diabetes at screening
  subjects: adults

model: {family: proportions, arms: 1, dropout: 10%}
prior: {rate: "beta(1, 1)"}

truth:
  h1: {rate: "beta(12, 88)"}   # about 12%, but that is what the survey is to find out
  others:
    - {name: twice as common, rate: 24%}

targets:
  width: 6%                    # from the lower to the upper end of the 95% credible interval
  power: 0.9                   # the chance that the interval is that narrow
