# Describes a fit's priors in sentences, for methods_text().

prior_sentences <- function(fit) {
  table <- prior_summary(fit)
  subjects <- prior_subjects(fit)[seq_len(nrow(table))]
  listed <- function(chosen) english_list(unique(subjects[chosen]))
  notes <- strsplit(table$note, ", ", fixed = TRUE)
  # The two commonest notes get a sentence each, and the others follow their priors.
  noted <- function(note) vapply(notes, is.element, NA, el = note)
  others <- vapply(notes, function(note) {
    toString(spell_out_notes(setdiff(note, c("jointly", "predictors centred"))))
  }, "")
  priors <- spell_out_priors(table$prior)
  clauses <- vapply(split(seq_along(priors), in_order(paste(priors, others))), function(same) {
    note <- others[same[1]]
    paste0(priors[same[1]], " for ", listed(same), if (note != "") paste0(" (", note, ")"))
  }, "", USE.NAMES = FALSE)
  joint <- noted("jointly") & !startsWith(table$prior, "lkj")
  c(
    paste0("The priors were ", english_list(clauses, "; "), "."),
    if (any(noted("predictors centred"))) {
      paste0(
        "The predictors were centred in defining the prior for ",
        listed(noted("predictors centred")), "."
      )
    },
    if (any(joint)) paste0(
      "The priors for ", listed(joint), " are the marginals of a joint prior."
    ),
    if (length(unlist(fit$model$design$priors)) > 0) {
      "Any prior that we did not specify was the package's default, which is scaled to the data."
    } else {
      "All were the package's weakly informative defaults, which are scaled to the data."
    },
    if ("horseshoe" %in% priors) "The horseshoe was regularised (Piironen and Vehtari, 2017)."
  )
}

# The title of each kind of prior, and the names of its parameters in the order of format_prior().
prior_wording <- list(
  normal = c("normal", "mean", "SD"), lognormal = c("lognormal", "log mean", "log SD"),
  student_t = c("Student t", "df", "location", "scale"), exponential = c("exponential", "rate"),
  gamma = c("gamma", "shape", "rate"), inverse_gamma = c("inverse gamma", "shape", "scale"),
  beta = c("beta", "", ""), lkj = c("LKJ", ""), uniform = c("uniform", "", ""),
  constant = c("point mass", "at")
)

spell_out_priors <- function(priors) {
  vapply(strsplit(priors, "[(,)] ?"), function(parts) {
    words <- prior_wording[[parts[1]]]
    if (is.null(words)) parts[1] else sprintf(
      "%s(%s)", words[1], toString(trimws(paste(words[-1], parts[-1])))
    )
  }, "")
}

spell_out_notes <- function(notes) {
  phrases <- c(
    "jointly uniform" = "from a uniform Dirichlet prior", "gap from" = "as its distance from",
    "for the scale" = "a half-t distribution", "for 1 / scale^2" = "as its inverse square",
    "given the slopes with your priors" = "given the slopes that have their own priors"
  )
  for (note in names(phrases)) notes <- gsub(note, phrases[[note]], notes, fixed = TRUE)
  without_backticks(notes)
}

# Returns a phrase for each variable of a fit. Variables of one kind that have no meaning alone have
# the same phrase, so that they are listed once.
prior_subjects <- function(fit) {
  roles <- variable_roles(fit)
  names <- without_backticks(roles$variable)
  label <- without_backticks(roles$label)
  group <- without_backticks(roles$group)
  section <- fit$model$table$section
  intercept <- endsWith(label, "(Intercept)") & !is.na(label)
  prefix <- sub("_?[(]Intercept[)]$", "", ifelse(roles$kind == "sd", label, names))
  of_prefix <- ifelse(prefix == "", "", paste(" of", prefix))
  residual_terms <- Filter(is_residual, fit$model$terms)
  residual <- seq_along(names) %in% unlist(lapply(residual_terms, `[[`, "hyperparameters"))
  phrases <- list(
    list(intercept & section == "coefficient", paste0("the intercept", of_prefix)),
    list(intercept & roles$kind == "internal", "the log level of the baseline hazard"),
    list(
      section == "coefficient" & roles$kind == "internal" & !intercept,
      paste("the unpenalised smooth coefficient", names)
    ),
    list(
      section == "sd" & roles$kind == "hyperparameter",
      paste(ifelse(startsWith(names, "sds_"), "the smoothing SD", "the SD"), names)
    ),
    list(section == "range", paste("the range", names)),
    list(section == "spatial fraction", paste("the spatial fraction of the variance by", group)),
    list(section == "baseline", "each spline weight of the baseline hazard"),
    list(
      section == "baseline" & startsWith(names, "sd_"),
      "the SD of the strata's log baseline hazards"
    ),
    list(section == "autocorrelation", paste("the autocorrelation over", group)),
    list(section == "residual correlation", "the residual correlations"),
    list(
      section == "share",
      sub("^share_(.*)\\[.*", "each step's proportion of the effect of \\1", names)
    ),
    list(names == "log_hs_global", "the horseshoe's global scale"),
    list(names == "log_hs_slab", "the horseshoe's slab scale"),
    list(section == "log scale" & roles$kind == "internal", "each local scale of the horseshoe"),
    list(roles$kind == "sd", paste("the SD of", ifelse(
      intercept, paste0("the random intercepts", of_prefix), paste("the random effects of", label)
    ), "by", group)),
    list(roles$kind == "correlation", paste("the correlations of the random effects by", group)),
    list(residual & roles$kind == "sd", paste("the residual SD at", label)),
    list(residual & roles$kind == "correlation", paste("the residual correlations within", group))
  )
  for (phrase in phrases) names <- ifelse(phrase[[1]], phrase[[2]], names)
  names
}
