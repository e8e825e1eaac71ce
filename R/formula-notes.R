# Describes a design in the text that is printed with a fit.

# Returns a line of description for each response. If there are several responses, a last line says
# whether their residuals are correlated.
design_notes <- function(design) {
  lines <- vapply(design$responses, describe_response, "")
  if (!has_several_responses(design)) {
    return(lines)
  }
  residuals <- if (design$rescor) "correlated residuals" else "independent residuals"
  c(paste0(names(lines), ": ", lines), residuals)
}

describe_response <- function(design) {
  dropped <- length(attr(design$frame, "na.action"))
  groups <- unique(unlist(lapply(design$terms, function(term) term_kind(term)$note(term, design))))
  paste(
    c(
      if (design$prior_only) "the prior alone, without the data",
      sprintf("%s family, %s link", design$family$name, design$family$link),
      predictor_notes(design),
      response_notes(design), truncation_note(design),
      paste0(
        sample_size_note(design),
        if (dropped > 0) sprintf(" (%s dropped for missing values)", format_count(dropped))
      ),
      if (!is.null(design[["strata"]])) paste(nlevels(design$frame[[design$strata]]), "strata"),
      groups
    ),
    collapse = "; "
  )
}

predictor_notes <- function(design) {
  family <- design_family(design)
  unlist(Map(function(predictor, name) {
    if (name == "sigma" && has_se(design)) {
      return(if (!has_residual_term(design)) "known standard errors")
    }
    link <- parameter_link_spec(family, name)
    if (link$ceiling != 1) name <- sprintf("%s / %.3g", name, link$ceiling)
    if (link$link != "identity") name <- sprintf("%s(%s)", link$link, name)
    centred <- if (is.null(predictor[["origin"]])) "" else ", with its predictors centred"
    sprintf("%s ~ %s%s", name, deparse1(predictor$written), centred)
  }, design$predictors[-1], names(design$predictors)[-1]))
}

response_notes <- function(design) {
  family <- design_family(design)
  if (is_censored(design)) {
    return(sprintf("%s censored", format_count(sum(!is_uncensored(observed_response(design))))))
  }
  if (is.null(family$categories)) {
    return(if (!is.null(design$labels)) sprintf("success is \"%s\"", design$labels[2]))
  }
  empty <- design$labels[category_counts(observed_response(design), length(design$labels)) == 0]
  c(
    if (is.null(family$predictors)) {
      cli::ansi_strtrim(paste(design$labels, collapse = " < "), 60)
    } else {
      sprintf("reference category \"%s\"", design$labels[1])
    },
    if (length(empty) > 0) paste("no observation is", quoted_values(empty))
  )
}
