# rpact on the trials of designs/normal.yaml and designs/survival.yaml.
# Usage: Rscript peers.R normal|survival TRIALS. Prints the seconds in the simulation alone, without R's start-up.
suppressMessages(library(rpact))
arguments <- commandArgs(trailingOnly = TRUE)
trials <- as.integer(arguments[2])
if (arguments[1] == "normal") {
  looks <- c(37, 74, 110, 146, 183, 220, 256)
  design <- getDesignGroupSequential(
    typeOfDesign = "HP", informationRates = looks / 256, futilityBounds = rep(qnorm(0.3), 6))
  simulate <- function(n) getSimulationMeans(
    design, groups = 2, alternative = 0.02, stDev = 0.07, plannedSubjects = looks,
    maxNumberOfIterations = n, seed = 1)
} else {
  events <- c(82, 131, 164)
  design <- getDesignGroupSequential(typeOfDesign = "asOF", informationRates = events / 164)
  simulate <- function(n) getSimulationSurvival(
    design, median1 = 10, median2 = 6, directionUpper = FALSE, plannedEvents = events,
    accrualTime = c(0, 15), maxNumberOfSubjects = 200, dropoutRate1 = 0.05, dropoutRate2 = 0.05, dropoutTime = 12,
    maxNumberOfIterations = n, seed = 1)
}
invisible(suppressWarnings(simulate(100)))
cat(system.time(suppressWarnings(simulate(trials)))[["elapsed"]], "\n")
