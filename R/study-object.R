# The layout of a saved study. A change to it needs a new number and a migration in check_study().
study_format <- 1L

new_study <- function(table, title, curve, cells, truth = NULL, notes = character()) {
  structure(
    list(
      format = study_format, title = title, curve = curve, table = table, truth = truth,
      replicates = cells[[1]]$chains, seed = cells[[1]]$seed, notes = notes
    ),
    class = "lqmc_study"
  )
}

check_study <- function(study, name) {
  check_class(study, name, "lqmc_study", "a study from `mse_study()`")
  check_format(study$format, study_format, "study")
  study
}

# What was run. The usual names of the two drivers would call any sampler Langevin's.
method_labels <- function(table) {
  weighted <- table$kernel %in% c(format(independent_kernel()), format(mixture_kernel()))
  noise <- c(LMC = "pseudo-random", LQMC = "CUD")[table$method]
  ifelse(weighted & !is.na(noise), paste("Importance sampling,", noise), table$method)
}
