# Fits at the default settings against answers that share no code with the package. Arguments pick
# sets.
source("bench/measure.R")
source("bench/models/hard.R")
for (name in c(
  "families", "further-families", "terms", "structures", "grids", "bounded-priors", "power-links",
  "partial-rows"
)) {
  source(sprintf("tests/testthat/helper-%s.R", name))
}
fixtures <- "tests/testthat/fixtures"
from_fixture <- function(file) read.csv(file.path(fixtures, file))

# A check has a `case`, and `distances` that finds how many `errors` each `figure` of a fit is from
# the truth.
against_table <- function(cases, set, references) {
  cases <- with_reference_priors(cases[names(cases) %in% references$case], set, fixtures)
  Map(function(case, name) {
    list(case = case, distances = function(fit) {
      found <- distances_from(fit, references[references$case == name, ])
      data.frame(figure = found$figure, errors = found$distance / found$allowed)
    })
  }, cases, names(cases))
}

against_grids <- function(cases) {
  lapply(cases, function(case) {
    delayedAssign("exact", grid_summary(case)$table)
    list(case = case$arguments, distances = function(fit) {
      found <- grid_distances(fit, case, exact)
      data.frame(figure = colnames(found)[col(found)], errors = c(found))
    })
  })
}

# Ten seeds, or those that are done in ten seconds.
over_seeds <- function(check) {
  found <- NULL
  spent <- 0
  for (seed in 1:10) {
    spent <- spent + processor_seconds(fit <- fit_case(check$case, seed = seed))
    found <- rbind(found, cbind(check$distances(fit), seed = seed, warned = has_warned(fit)))
    if (spent > 10) break
  }
  found
}

accuracy_figures <- function(models) {
  within <- function(found, figures = "") mean(abs(found$errors[grep(figures, found$figure)]) < 3)
  every <- do.call(rbind, models)
  warned <- unlist(lapply(models, function(found) found$warned[!duplicated(found$seed)]))
  list(
    Models = length(models), Means = percent(within(every, "mean")),
    Sds = percent(within(every, "sd")), Quantiles = percent(within(every, "^q")),
    `Worst model` = percent(min(vapply(models, within, 0))),
    `Largest difference, in MCSEs` = max(abs(every$errors)),
    `Fits that warn` = sprintf("%d of %d", sum(warned), length(warned))
  )
}

textbook <- lapply(textbook_models, mixed_case)
hard <- lapply(hard_models, `[[`, "case")
families <- c(family_cases(), further_family_cases())
sets <- chosen(list(
  `Textbook mixed models` = against_table(textbook, "mixed", textbook_references(fixtures)),
  `Large or hard models` =
    against_table(hard, "hard", read.csv("bench/models/hard-references.csv")),
  `Families, with and without random effects` =
    against_table(families, "families", family_references(fixtures)),
  `Terms, and the horseshoe` =
    against_table(term_cases(), "terms", from_fixture("terms-nuts.csv")),
  `Curves, series and several responses` =
    against_table(structure_cases(), "structures", from_fixture("structures-nuts.csv")),
  `Bounded and constant priors` = against_grids(bounded_prior_cases()),
  `Identity, square root and inverse links` = against_grids(power_link_cases()),
  `Censoring, truncation and late entry` = against_grids(partial_row_cases())
))
found <- lapply(sets, on_cores, over_seeds)
every <- do.call(c, unname(found))
print_table(lapply(every, function(model) accuracy_figures(list(model))))
publish("accuracy", lapply(c(found, list(`**All**` = every)), accuracy_figures), "Set")
