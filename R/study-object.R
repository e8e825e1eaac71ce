# The format version of a saved study. A change to its fields needs a new version number and a
# migration in check_study().
study_format <- 14L

# `table` has a row for each method, kernel, run length and integrand, from run_study_grid(). A
# study of several models also has a column `model`, and its `model` and `truth` are then named
# lists.
new_study <- function(table, title, plan, cells, truth = NULL, model = NULL, notes = character()) {
  decreasing <- Filter(function(cell) inherits(cell$kernel$step_size, "lqmc_step_decay"), cells)
  quasi <- Filter(function(cell) is_cud(cell$driver), cells)
  drivers <- unique(vapply(quasi, function(cell) cell$driver$label, ""))
  if (length(drivers) == 1) notes <- c(notes, paste0("Driver: ", drivers, "."))
  structure(
    list(
      format = study_format, title = title, curve = plan$curve, table = table, truth = truth,
      replicates = plan$replicates, seed = plan$seed, notes = notes, model = model,
      # the labels of the kernels that have a decreasing step size
      decreasing = unique(vapply(decreasing, function(cell) cell$labels$kernel, ""))
    ),
    class = "lqmc_study"
  )
}

# Joins a named list of studies, one for each model.
combine_studies <- function(studies) {
  each <- function(field) lapply(studies, `[[`, field)
  table <- do.call(rbind, unname(Map(cbind, each("table"), model = names(studies))))
  title <- paste(length(studies), ngettext(length(studies), "model", "models"))
  replace(studies[[1]], c("title", "table", "truth", "model", "decreasing"), list(
    title, table, each("truth"), each("model"), unique(unlist(each("decreasing")))
  ))
}

# Checks a study and returns it upgraded to the current format. Format 1 did not keep the model, or
# count gradients.
check_study <- function(study, name) {
  check_class(study, name, "lqmc_study", "a study from `mse_study()`")
  check_saved_format_version(study$format, study_format, "study")
  if (study$format < study_format) {
    study$table$gradients <- NA_real_
    study[c("format", "model", "decreasing")] <- list(study_format, NULL, character())
  }
  study
}

# Returns a label for each row of a study's table, which is the same for the rows of one panel.
panel_of <- function(table) paste(table[["model"]], table$kernel, table$integrand, sep = "\n")

# Returns the column `gradients`, in a vector of names, if it adds anything to the count of steps.
informative_gradients <- function(table) if (isTRUE(any(table$gradients != table$n))) "gradients"

# Returns the label of each method for plots. "LMC" and "LQMC" imply a Langevin sampler, so the
# other samplers are relabelled.
method_labels <- function(table) {
  weighted <- table$kernel %in% c(format(independence_kernel()), format(mixture_kernel()))
  noise <- c(LMC = "pseudo-random", LQMC = "CUD")[table$method]
  labels <- ifelse(weighted, paste("Importance sampling,", noise), noise)
  unname(
    ifelse(!is.na(noise) & (weighted | table$kernel == users_sampler_label), labels, table$method)
  )
}
