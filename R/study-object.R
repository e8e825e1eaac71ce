# The format version of a saved study. A change to its fields needs a new version number and a
# migration in check_study().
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
  check_saved_format_version(study$format, study_format, "study")
  study
}

# Returns the label of each method for plots. "LMC" and "LQMC" imply a Langevin sampler, so the
# importance samplers are relabelled.
method_labels <- function(table) {
  weighted <- table$kernel %in% c(format(independence_kernel()), format(mixture_kernel()))
  noise <- c(LMC = "pseudo-random", LQMC = "CUD")[table$method]
  ifelse(weighted & !is.na(noise), paste("Importance sampling,", noise), table$method)
}
