# Rscript gbm.R RUNS_CSV TREES. Prints the seconds taken, then each input's relative influence.
suppressMessages(library(gbm))
args <- commandArgs(trailingOnly = TRUE)
runs <- read.csv(args[1])
set.seed(1)
time <- system.time(fit <- gbm.fit(
  runs[names(runs) != "y"], runs$y, distribution = "gaussian", n.trees = as.integer(args[2]),
  shrinkage = 0.01, bag.fraction = 0.75, interaction.depth = 2, verbose = FALSE
))
influence <- relative.influence(fit, fit$n.trees)
cat(time[["elapsed"]], 100 * influence / sum(influence), sep = "\n")
