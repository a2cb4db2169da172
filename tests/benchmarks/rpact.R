# A survival trial in rpact: 700 subjects over 24 months, a control median of 14, and log-rank tests
# at 171, 343 and 514 events. Prints trials a CPU second, then the power and the expected months.
suppressMessages(library(rpact))

design <- getDesignGroupSequential(kMax = 3, typeOfDesign = "asOF", alpha = 0.025)
trials <- 10000
used <- system.time(found <- getSimulationSurvival(
  design, lambda2 = log(2) / 14, hazardRatio = c(1, 0.75), directionUpper = FALSE,
  accrualTime = c(0, 24), maxNumberOfSubjects = 700, plannedEvents = c(171, 343, 514),
  maxNumberOfIterations = trials, seed = 1
))
seconds <- used[["user.self"]] + used[["sys.self"]]
cat(2 * trials / seconds, found$overallReject[2], found$studyDuration[2])
