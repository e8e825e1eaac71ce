# Drops from one response's design the random effects that `re_form` does not ask for. Smooths are
# never dropped. A term can be kept in part, as when `re_form` asks for only (1 | g) of (1 + x | g).
# Its field `left_out` is then TRUE for the unwanted columns. `responses` has the designs of all the
# responses, since `re_form` may name a term of any of them.
keep_re_form_terms <- function(design, re_form, responses = list(design)) {
  if (is.null(re_form)) {
    return(design)
  }
  if (inherits(re_form, "lqmc_averaging")) {
    return(mark_group_terms_as_averaged(design, re_form$kept, responses))
  }
  wanted <- requested_random_effect_labels(re_form)
  terms <- design$terms
  offered <- fitted_random_effect_labels(design)
  lacking <- setdiff(wanted, unlist(lapply(responses, fitted_random_effect_labels)))
  if (length(lacking) > 0) {
    abort("argument", "{.arg re.form} has {.code {lacking}}, which the fit does not have.")
  }
  kept <- Map(function(term, keys) {
    if (any(keys %in% wanted)) {
      c(term, list(left_out = !keys %in% wanted))
    } else if (is_residual(term)) {
      without_subjects(term)
    }
  }, random_effect_terms(terms), offered)
  design$terms <- c(Filter(Negate(is.null), kept), Filter(Negate(is_random), terms))
  design
}

# Combines the arguments `re.form` and `marginal` into one value for keep_re_form_terms().
marginal_re_form <- function(re_form, marginal) {
  if (!check_flag(marginal, "marginal")) {
    return(re_form)
  }
  structure(list(kept = re_form %||% NA), class = "lqmc_averaging")
}

# Prepares a design for marginal prediction, which averages over the random effects of new groups.
# The random-effect terms that `re_form` does not ask for are marked as `averaged`. Their grouping
# variables (the field `parts`) are removed, so that new data need not have them.
mark_group_terms_as_averaged <- function(design, re_form, responses) {
  kept <- keep_re_form_terms(design, re_form, responses)$terms
  terms <- design$terms
  averaged <- !term_indices(terms) %in% term_indices(kept)
  numbers <- term_index_of_pieces(terms)
  if (any(unlist(lapply(kept, `[[`, "left_out")), numbers[averaged] %in% numbers[!averaged])) {
    abort("argument", "With {.arg marginal}, {.arg re.form} must keep all of a term, or none.",
          "Its random effects are correlated, so they cannot be averaged over separately.")
  }
  others <- lapply(terms[averaged], replace, c("parts", "averaged"), list(NULL, TRUE))
  replace(design, "terms", list(c(kept, others)))
}

fitted_random_effect_labels <- function(design) {
  lapply(random_effect_terms(design$terms), function(term) {
    columns <- design_matrix(term$effects, design$frame[1, , drop = FALSE])
    random_effect_labels(term, attr(columns, "assign")[term$pick %||% TRUE])
  })
}

requested_random_effect_labels <- function(re_form) {
  if (identical(re_form, NA)) {
    return(character())
  }
  parsed <- if (inherits(re_form, "formula")) split_terms(re_form[[length(re_form)]])
  if (is.null(parsed) || !deparse1(parsed$fixed) %in% c("NULL", "0", "1")) {
    abort_argument(
      "re.form", re_form, "NULL for all random effects, NA for none, or a formula such as ~ (1 | g)"
    )
  }
  unlist(lapply(do.call(c, lapply(parsed$bars, read_group_term)), function(term) {
    slopes <- seq_along(attr(term$effects, "term.labels"))
    random_effect_labels(term, c(if (attr(term$effects, "intercept") == 1) 0, slopes))
  }))
}

# Returns a label such as "(x | a:b)" for each element of `assign`. As in model.matrix(), an element
# is 0 for the intercept, and k for the kth term on the left of the bar.
random_effect_labels <- function(term, assign) {
  labels <- c("1", attr(term$effects, "term.labels"))[assign + 1]
  sprintf("(%s | %s)", labels, paste(sort(names(term$parts)), collapse = ":"))
}
