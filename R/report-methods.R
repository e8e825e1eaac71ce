#' The methods paragraph for a paper
#'
#' Describes a fit in prose: the likelihood and link, the fixed and random effects, the observations
#' used and dropped, every prior, the algorithm and its diagnostics. Read and edit the paragraph
#' before you use it.
#'
#' @param fit An `lqmc_regression`: a fit from [lqmc()] with a formula.
#' @return A character vector of class `lqmc_methods`. The first element is the paragraph, and the
#'   others are its references.
#' @seealso [prior_summary()] for the priors as a table.
#' @export
#' @examples
#' methods_text(lqmc(weight ~ Time + (Time | Chick), data = ChickWeight, seed = 1))
methods_text <- function(fit) {
  check_supplied("fit")
  fit <- check_regression(fit)
  version <- if (!is.null(fit[["version"]])) paste(", version", fit$version)
  paragraph <- paste(collapse = " ", c(
    paste0("We fitted a Bayesian regression model with the R package lqmc", version, "."),
    unlist(lapply(response_numbers(fit), response_sentences, fit = fit)), joint_sentences(fit),
    prior_sentences(fit), algorithm_sentences(fit), diagnostic_sentences(fit)
  ))
  cited <- vapply(names(references), grepl, NA, paragraph, fixed = TRUE)
  structure(c(paragraph, unname(references[cited])), class = "lqmc_methods")
}

#' @export
print.lqmc_methods <- function(x, ...) {
  writeLines(c(strwrap(x[1]), "", strwrap(x[-1], exdent = 2)))
  invisible(x)
}

# The works that the paragraph may cite, named by their citations.
references <- c(
  "Harase, 2021" = paste(
    "Harase, S. (2021). A table of short-period Tausworthe generators for Markov chain quasi-Monte",
    "Carlo. Journal of Computational and Applied Mathematics 384, 113136."
  ),
  "Chen et al., 2012" = paste(
    "Chen, S., Matsumoto, M., Nishimura, T. and Owen, A. B. (2012). New inputs and methods for",
    "Markov chain quasi-Monte Carlo. In Monte Carlo and Quasi-Monte Carlo Methods 2010. Springer."
  ),
  "Liu, 2023" = paste(
    "Liu, S. (2023). Langevin quasi-Monte Carlo. Advances in Neural Information Processing Systems",
    "36."
  ),
  "Williams and Savitsky, 2021" = paste(
    "Williams, M. R. and Savitsky, T. D. (2021). Uncertainty estimation for pseudo-Bayesian",
    "inference under complex sampling. International Statistical Review 89, 72-107."
  ),
  "Piironen and Vehtari, 2017" = paste(
    "Piironen, J. and Vehtari, A. (2017). Sparsity information and regularization in the horseshoe",
    "and other shrinkage priors. Electronic Journal of Statistics 11, 5018-5051."
  )
)

response_sentences <- function(fit, r) {
  design <- fit_response(fit, r)
  family <- design_family(design)
  name <- sub("^survival::", "", names(design$frame)[1])
  details <- c(
    if (!is.null(design$family[["shape"]])) paste(
      "its shape fixed at", signif(design$family$shape, 4)
    ),
    if (has_se(design) && !has_residual_term(design)) "known standard errors",
    if (has_precision_weights(design)) "precision weights",
    if (has_late_entry(design)) "late entry", truncation_phrase(design),
    if (!is.null(design[["strata"]])) {
      paste(
        "a baseline hazard for each of", nlevels(design$frame[[design$strata]]), "strata of",
        english_list(source_variables(design, design$strata))
      )
    }
  )
  c(
    paste0(
      "The response, ", without_backticks(name), ", had ", with_article(family_title(family$name)),
      " likelihood with ", english_list(c(paste("the", family$link, "link"), details)), "."
    ),
    category_sentence(design, family),
    unlist(lapply(seq_along(design$predictors), predictor_sentences, design, family)),
    observations_sentence(design)
  )
}

family_title <- function(name) {
  words <- c(
    gaussian = "Gaussian", student = "Student t", exgaussian = "ex-Gaussian", Gamma = "gamma",
    weibull = "Weibull", cox = "Cox proportional hazards", poisson = "Poisson", neg = "negative",
    cumulative = "cumulative ordinal", sratio = "stopping-ratio ordinal",
    acat = "adjacent-category ordinal", loglogistic = "log-logistic", tweedie = "Tweedie",
    ordbeta = "ordered beta", nbinom1 = "linear-variance negative binomial"
  )
  parts <- strsplit(gsub("(zero|one|beta|skew)_", "\\1-", name), "_", fixed = TRUE)[[1]]
  paste(ifelse(parts %in% names(words), words[parts], parts), collapse = " ")
}

with_article <- function(phrase) paste(if (grepl("^[aeiou]", phrase)) "an" else "a", phrase)

truncation_phrase <- function(design) {
  bounds <- design[["truncated"]]
  if (is.null(bounds)) {
    return(if (is_truncated(design)) "truncation to each observation's own bounds")
  }
  paste("truncation", english_list(c(
    sprintf("below at %.4g", bounds$lower), sprintf("above at %.4g", bounds$upper)
  )))
}

category_sentence <- function(design, family) {
  labels <- design$labels
  if (!is.null(family$predictors)) {
    paste0(
      "Its reference category was ", labels[1],
      ", and each other category had its own coefficients."
    )
  } else if (!is.null(family$categories)) {
    paste0("Its categories were, in order, ", english_list(labels), ".")
  } else if (length(labels) == 2 && !identical(labels, c("0", "1"))) {
    paste0("The event modelled was ", labels[2], ".")
  }
}

# Describes the formula of the response's linear predictor `k`.
predictor_sentences <- function(k, design, family) {
  predictor <- design$predictors[[k]]
  name <- names(design$predictors)[k]
  curve <- nonlinear_formula_text(predictor)
  if (!is.null(curve)) {
    return(paste0("Its predictor was the nonlinear function ", without_backticks(curve), "."))
  }
  if (name == "sigma" && has_se(design)) {
    return(NULL)
  }
  of <- if (k > 1) {
    link <- parameter_link_spec(family, name)$link
    paste0(
      " of the parameter ", name, if (link != "identity") paste0(", with the ", link, " link,")
    )
  }
  fixed <- fixed_effect_phrases(k, predictor, family)
  first <- match(k, predictor_table(design$predictors$mu, family)$formula)
  terms <- Filter(function(term) term$predictor == first, design$terms)
  phrases <- lapply(terms, function(term) term_kind(term)$describe(term, design))
  random <- vapply(terms, function(term) is_random(term) && !is_residual(term), NA)
  offsets <- sub("^offset[(](.*)[)]$", "\\1", setdiff(predictor$offsets, "(offset)"))
  others <- c(
    unique(unlist(phrases[!random])), sprintf("the offset %s", without_backticks(offsets)),
    if ("(offset)" %in% predictor$offsets) "an offset"
  )
  listed <- function(start, items, separator = ", ") {
    if (length(items) > 0) paste0(start, english_list(items, separator), ".")
  }
  c(
    if (length(fixed) == 1) {
      paste0("The only fixed effect", of, " was ", fixed, ".")
    } else {
      listed(paste0("The fixed effects", of, " were "), fixed)
    },
    listed(
      paste0("The random effects", if (k > 1) paste(" of", name), " were "),
      unlist(phrases[random]), "; "
    ),
    listed(
      paste0(if (k > 1) paste("The linear predictor of", name) else "The model", " also had "),
      others
    )
  )
}

fixed_effect_phrases <- function(k, predictor, family) {
  replaced <- c(formulas_without_intercept(family), if (family$stratifies) 1)
  c(
    if (k == 1 && length(threshold_names(family)) > 0) "the thresholds between categories",
    if (attr(predictor$fixed, "intercept") == 1 && !k %in% replaced) "an intercept",
    without_backticks(labels(predictor$fixed))
  )
}

observations_sentence <- function(design) {
  if (design$prior_only) {
    return("The response was not used, so the results describe the prior distribution.")
  }
  observed <- observed_response(design)
  used <- is_informative(observed)
  if (has_survey_weights(design)) observed$frequency <- as.numeric(used)
  total <- sum(observed$frequency[used])
  dropped <- length(attr(design$frame, "na.action"))
  intervals <- any(is.finite(observed[["entry"]]))
  paste0(
    "The analysis used ", format_count(signif(total, 12)),
    if (intervals) " intervals of time at risk" else " observations",
    if (total != sum(used)) paste(" in", format_count(sum(used)), "rows with frequency weights"),
    if (is_censored(design)) {
      censored <- sum((observed$frequency * !is_uncensored(observed))[used])
      paste0(", of which ", counted(censored, "was", "were"), " censored")
    },
    "; ", if (dropped > 0) counted(dropped, "row was", "rows were") else "no row was",
    " dropped for missing values",
    if (!all(used)) paste(", and", counted(sum(!used), "row", "rows"), "had no weight"), "."
  )
}

counted <- function(count, one, several) {
  paste(format_count(signif(count, 12)), if (count == 1) one else several)
}

joint_sentences <- function(fit) {
  design <- fit$model$design
  labelled <- Filter(function(term) !is.null(term[["id"]]), term_pieces(design))
  shared <- term_group_names(labelled)[duplicated(vapply(labelled, `[[`, "", "id"))]
  c(
    if (length(design$responses) > 1) {
      paste("The responses' residuals were", if (design$rescor) "correlated." else "independent.")
    },
    if (length(shared) > 0) {
      paste0(
        "The random effects of ", english_list(without_backticks(unique(shared))),
        " were correlated across formulas."
      )
    },
    if (is_survey_fit(fit)) {
      paste(
        "Each log-likelihood was multiplied by its sampling weight, and the variance of this",
        "pseudo-posterior was corrected for", fit$survey$description,
        "(Williams and Savitsky, 2021)."
      )
    },
    if (is_pooled(fit)) {
      paste(
        "The model was fitted to each of", length(fit$imputations),
        "imputed data sets, and the posterior distributions were pooled."
      )
    }
  )
}

kernel_descriptions <- c(
  ula = "the unadjusted Langevin algorithm", mala = "the Metropolis-adjusted Langevin algorithm",
  leimkuhler = "the Leimkuhler-Matthews Langevin algorithm",
  underdamped = "generalised Hamiltonian Monte Carlo",
  independent = "an independence sampler with importance weights",
  mixture = "an independence sampler with a mixture proposal and importance weights"
)

algorithm_sentences <- function(fit) {
  source <- if (is_string(fit$driver[["table"]])) {
    c(harase = " (Harase, 2021)", chen = " (Chen et al., 2012)")[[fit$driver$table]]
  }
  noise <- switch(fit$driver$kind,
    iid = "pseudo-random numbers", matrix = "a given matrix of uniforms",
    paste0(
      "a randomised completely uniformly distributed sequence", source,
      ", as in Langevin quasi-Monte Carlo (Liu, 2023)"
    )
  )
  step <- if (!is_tuned(fit$kernel)) paste(" with the step size", format(fit$kernel$step_size))
  c(
    paste0(
      "The posterior was sampled by ", kernel_descriptions[[fit$kernel$kind]], step, ", driven by ",
      noise, "."
    ),
    if (isTRUE(fit$sampler$integrates) && has_effects(fit$model$terms)) {
      "Some parameters were integrated out, and then drawn from their conditional distributions."
    },
    paste0(
      "We ran ", format_run(fit), " after ", format_count(fit$warmup), " warm-up steps",
      if (is_pooled(fit)) " for the first imputation, and similar runs for the others",
      ", with the seed ", format(fit$seed, scientific = FALSE), "."
    )
  )
}

diagnostic_sentences <- function(fit) {
  problem <- first_diagnostic_failure(fit)
  size <- smallest_effective_size(fit)
  c(
    if (is.na(size)) {
      "The Monte Carlo error was not estimated, since the chains were not independent replicates."
    } else {
      sprintf(paste(
        "The largest R-hat was %.3f. The smallest effective sample size of a posterior mean,",
        "estimated from the variation between chains, was %s, so no Monte Carlo standard error",
        "of a mean exceeded %.2g posterior standard deviations."
      ), largest_rhat(fit), format_effective_size(size), size^-0.5)
    },
    if (is_pooled(fit)) {
      sprintf(paste(
        "Those figures are for each imputation. The finite number of imputations raises the",
        "largest such error to %.2g posterior standard deviations."
      ), max(stopping_rule_errors(fit)[fit$model$table$role == "printed", "mean"]))
    },
    if (anyNA(fit$estimates$error) && !is.na(size)) "The bias from the step size was not measured.",
    if (!is.null(problem)) paste0("The fit was not reliable: ", problem$line, ".")
  )
}
