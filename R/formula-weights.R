# Interprets `weights`. A frequency weight multiplies an observation's log-likelihood, and a
# precision weight divides its variance. Survey weights are scaled to a mean of 1, and are then
# treated as frequencies until the fit is corrected: see lqmc-survey.R.

weight_types <- c("frequency", "precision", "survey")

# A precision weight has a conventional meaning only in these families.
precision_families <- c(
  "gaussian", "student", "skew_normal", "lognormal", "Gamma", "beta", "tweedie"
)

# Returns the `weight_type` that the user gave for response k. The user gives either one type for
# all responses, or a list whose names are among the responses' `labels`.
response_weight_type <- function(weight_type, labels, k) {
  if (!is.null(labels) && !is.null(names(weight_type))) {
    if (!all(names(weight_type) %in% labels)) {
      abort("argument", "A list for {.arg weight_type} needs names among {.field {labels}}.")
    }
    weight_type <- as.list(weight_type)[[labels[k]]]
  }
  if (is.null(weight_type)) {
    return(NULL)
  }
  if (!is_string(weight_type)) abort_argument("weight_type", weight_type, "one string, or NULL")
  check_choice(weight_type, "weight_type", weight_types)
}

# Returns the type of a design's weights, or NULL if it has none. `response` is the result of
# observed_response() with the weights treated as frequencies.
resolve_weight_type <- function(weight_type, design, family, response) {
  if (!"(weights)" %in% names(design$frame)) {
    return(NULL)
  }
  if (identical(weight_type, "precision")) check_precision_weights(design, family)
  if (identical(weight_type, "survey") && identical(response$form, "share")) {
    abort("data", "With survey weights, a binomial response must be 0 and 1, or
                   {.code cbind(successes, failures)}.")
  }
  weights <- read_weights(design$frame)
  counts_cases <- family$discrete || !is.null(family$categories) || is_censored(response)
  # Weights of 0 and 1 mean the same under either type.
  is_plain <- all(weights %in% 0:1) || (counts_cases && all(is_whole(weights)))
  if (is.null(weight_type) && !is_plain) refuse_ambiguous_weights(family)
  weight_type %||% "frequency"
}

check_precision_weights <- function(design, family) {
  if (!family$name %in% precision_families) {
    abort(
      "family", "Precision weights divide a dispersion, so they need one of the families
                 {.val {precision_families}}, not {.val {family$name}}.",
      "{.code weight_type = \"frequency\"} multiplies each log-likelihood by its weight, as
       {.fn glm} does for counts. For an exposure, use {.code offset(log(w))}."
    )
  }
  if (has_se(design)) {
    abort("argument", "{.arg se} and precision {.arg weights} both set the residual variances.",
          "Give {.arg se} if they are known, or {.arg weights} if only their ratios are.")
  }
}

refuse_ambiguous_weights <- function(family) {
  abort(
    "argument", "These {.arg weights} are ambiguous, so they need a {.arg weight_type}.",
    "Use {.code weight_type = \"frequency\"} if a weight of 3 stands for three observations.",
    if (family$name %in% precision_families) {
      "Use {.code weight_type = \"precision\"} if a weight of 3 means a third of the variance, as in
       {.fn lm}. If the variances themselves are known, give their square roots as {.arg se}."
    },
    "Use {.code weight_type = \"survey\"} for sampling weights. If the survey has clusters or
     strata, give its design as {.arg data}."
  )
}

# Returns TRUE if the design has precision weights and they affect this `kind` of prediction (see
# prediction_rows()). They never affect the linear predictor. They affect the mean only if it
# depends on the dispersion, as in the lognormal family.
needs_precision_weights <- function(design, kind) {
  family <- design_family(design)
  has_precision_weights(design) && kind != "link" &&
    (kind != "mean" || names(family$parameters)[1] %in% family$in_mean)
}

read_weights <- function(frame) {
  weights <- frame[["(weights)"]]
  if (is.null(weights)) {
    return(rep(1, nrow(frame)))
  }
  rows <- attr(frame, "row.names")
  weights <- numeric_response(weights, "weights", rows)
  check_rows(weights >= 0, weights, "weights", "zero or more", rows)
  weights
}

# Returns each observation's frequency weight. If the weights are precisions, the frequency is 1, or
# 0 where the precision is zero: as in lm(), such an observation is left out of the fit.
read_frequencies <- function(design, frame = design$frame) {
  weights <- read_weights(frame)
  if (has_survey_weights(design) && "(weights)" %in% names(frame)) {
    fitted <- read_weights(design$frame)
    return(finite_or_zero(weights / mean(fitted[fitted > 0])))
  }
  if (has_precision_weights(design)) as.numeric(weights > 0) else weights
}

has_survey_weights <- function(design) identical(design[["weight_type"]], "survey")

# Returns the frame's precision weights, or NULL if it has none. An observation with zero weight is
# left out of the fit, but can still be predicted. For that purpose, its weight is replaced by the
# mean of the weights in the fitted data.
read_precisions <- function(design, frame) {
  if (has_precision_weights(design) && "(weights)" %in% names(frame)) {
    weights <- read_weights(frame)
    replace(weights, weights == 0, mean(read_weights(design$frame)))
  }
}

# Returns numbers proportional to the residual standard deviations of a Gaussian or Student t
# response. They are the known standard errors, or else 1 / sqrt(precision weight), or else 1.
relative_residual_sds <- function(data) data$se %||% (data[["precision"]] %||% 1)^-0.5

sample_size_note <- function(design) {
  rows <- format_count(nrow(design$frame))
  count <- format_count(signif(sum(observed_response(design)$frequency), 12))
  if (has_precision_weights(design) || has_survey_weights(design)) {
    sprintf("%s observations with %s weights", rows, design$weight_type)
  } else if (count == rows) {
    paste(rows, "observations")
  } else {
    sprintf("%s rows for %s observations", rows, count)
  }
}
