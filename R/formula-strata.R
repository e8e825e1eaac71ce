# Reads strata() in the formula of a Cox model. Each stratum has a separate baseline hazard: see
# term-strata.R and family-time-scale.R. Inside an interaction, strata() also acts as a factor.

# Replaces the strata() terms among the fixed effects by a single term that has a level for each
# stratum. For example, strata(a) + strata(b) gives a level for each combination of a and b. An
# interaction such as x:strata(a) stays among the fixed effects. `parsed` is the result of
# read_terms() for the mean, and the new term joins the random-effect terms in `parsed$bars`.
with_strata_term <- function(parsed, home) {
  variables <- term_variables(parsed$fixed)
  found <- vapply(variables, is_strata_term, NA, home)
  factors <- attr(parsed$fixed, "factors")
  if (length(factors) == 0 || !any(found & rowSums(factors) > 0)) {
    return(parsed)
  }
  calls <- variables[found & rowSums(factors) > 0]
  whole <- if (length(calls) == 1) calls[[1]] else as.call(c(quote(strata), calls))
  # The terms object is edited instead of being rebuilt without strata(), because R's coding of an
  # interaction such as x:strata(g) depends on which main effects are in the formula.
  kept <- colSums(factors[!found, , drop = FALSE]) > 0
  attributes(parsed$fixed)[c("factors", "term.labels", "order")] <- list(
    if (any(kept)) factors[, kept, drop = FALSE] else integer(), colnames(factors)[kept],
    attr(parsed$fixed, "order")[kept]
  )
  parsed$bars <- c(parsed$bars, list(list(
    kind = "strata", group = column_name(whole), effects = rhs_terms(1), diagonal = FALSE,
    parts = stats::setNames(list(whole), column_name(whole))
  )))
  parsed
}

is_strata_term <- function(term, home) is_call_to(term, "strata") && is_special_term(term, home)

# Rewrites survival::strata() as strata(), so that read_design() can compute the strata without the
# survival package.
unqualify_strata <- function(side) {
  if (is_call_to(side, "strata")) side[[1]] <- quote(strata)
  if (is_call_to(side, formula_operators)) side[-1] <- lapply(as.list(side)[-1], unqualify_strata)
  side
}

# Translates a strata() call into a call to interaction(). survival::strata() is not used because
# its labels depend on the data, so the strata of new data might not match those of the fit.
strata_call <- function(written) {
  variables <- as.list(written)[-1]
  keeps_missing <- isTRUE(eval(variables[["na.group"]], baseenv()))
  variables <- variables[!element_names(variables) %in% strata_options]
  variables <- lapply(unname(variables), function(variable) {
    if (is_call_to(variable, "strata")) variable <- strata_call(variable)
    if (keeps_missing) as.call(c(quote(base::paste), variable)) else variable
  })
  as.call(c(quote(base::interaction), variables, sep = "_", drop = TRUE))
}

strata_options <- c("na.group", "shortlabel", "sep")

# Returns the stratum of each observation, or NULL if the design has no strata or the frame lacks
# their column.
read_strata <- function(design, frame) {
  if (!is.null(design[["strata"]])) frame[[design$strata]]
}
