# The parts of a design are its formulas that have linear predictors: the mean's, those in
# `auxiliary`, and those in `nonlinear`.

# The fixed part of each.
linear_parts <- function(design) {
  c(list(design[c("fixed", "offsets")]), unname(parameter_parts(design)))
}

parameter_parts <- function(design) c(design[["auxiliary"]], design[["nonlinear"]]$parts)

# What the variables of each part have in front of their names.
part_labels <- function(design) c(list(NULL), names(parameter_parts(design)))

# The parameters that the user gave a formula: the family's own, and with them the nonlinear ones.
modelled_parameters <- function(design) {
  setdiff(names(design[["auxiliary"]]), if (has_se(design)) "sigma")
}

predicted_parameters <- function(design) {
  c(modelled_parameters(design), names(design[["nonlinear"]]$parts))
}

# The parts that a kind of prediction depends on.
needed_parts <- function(design, kind, dpar = NULL) {
  names <- names(parameter_parts(design))
  if (!is.null(dpar)) {
    return(1L + match(dpar, names))
  }
  family <- design_family(design)
  needed <- c(family$nonlinear, switch(kind, link = NULL, mean = family$in_mean, names))
  c(1L, 1L + which(names %in% needed))
}

check_dpar <- function(dpar, design) {
  if (is.null(dpar) || identical(dpar, "mu")) {
    return(NULL)
  }
  offered <- if (mean_count(design_family(design)) == 1) predicted_parameters(design)
  if (!is_string(dpar) || !dpar %in% offered) {
    abort_argument(
      "dpar", dpar, toString(c(dQuote(offered, FALSE), "NULL")),
      "It names a parameter that has one formula in {.arg auxiliary} or {.arg nonlinear}."
    )
  }
  dpar
}

# A design with the terms of only those parts, and the columns of its frame that they need.
keep_parts <- function(design, parts) {
  part_of <- predictor_parts(design_family(design))
  design$terms <- Filter(function(term) part_of[term$predictor] %in% parts, design$terms)
  own <- linear_parts(design)[parts]
  with_se <- has_se(design) && (1 + match("sigma", names(design$auxiliary))) %in% parts
  smooths <- Filter(function(smooth) smooth$predictor %in% parts, design[["smooths"]])
  design$kept <- list(
    parts = parts, groups = group_columns(design$terms),
    offsets = c(unlist(lapply(own, `[[`, "offsets")), if (with_se) "(se)",
                if (1 %in% parts) intersect("(truncated)", names(design$frame))),
    predictors = union(
      if (1 %in% parts) design[["nonlinear"]]$columns,
      predictor_columns(lapply(own, `[[`, "fixed"), design$terms, smooths)
    )
  )
  design
}

# Whether some predictor is not linear in the variables.
has_curves <- function(design) {
  !is.null(design[["nonlinear"]]) || any(vapply(design$terms, is_derived, NA))
}
