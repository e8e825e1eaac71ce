# Spatial, temporal and repeated-measures terms, further families, and surveys: their agreement with
# the usual tool, their time beside it, and their accuracy. Arguments pick models.
source("bench/measure.R")
source("bench/models/structured.R")
source("bench/models/importance-answer.R")

# Compares a default fit with the peer's, in the peer's standard errors. A penalised basis has no
# coefficients in common with lqmc's, so mgcv's fits are compared on their linear predictors.
agreement <- function(model) {
  peer <- quietly(model$peer())
  fit <- fit_case(model$case, seed = 1)
  if (inherits(peer, "gam")) {
    draws <- posterior_linpred(fit)
    ours <- list(predict(fit), apply(draws, 2, sd))
    theirs <- lapply(predict(peer, se.fit = TRUE), head, ncol(draws))
  } else {
    estimate <- if (inherits(peer, "glmmTMB")) glmmTMB::fixef(peer)$cond else coef(peer)
    covariance <- if (inherits(peer, "glmmTMB")) vcov(peer)$cond else vcov(peer)
    ours <- list(coef(fit), sqrt(diag(vcov(fit))))
    theirs <- list(estimate, sqrt(diag(covariance))[seq_along(estimate)])
  }
  list(
    distance = max(abs(ours[[1]] - theirs[[1]]) / theirs[[2]]), sd = median(ours[[2]] / theirs[[2]])
  )
}

# Returns the distances of three fits' figures from the independent answer, in combined errors.
accuracy <- function(model) {
  if (is.null(model$exact)) {
    return(NULL)
  }
  case <- c(
    model$case, model$exact$priors,
    list(prior = prior_normal(0, 2), prior_intercept = prior_normal(0, 2))
  )
  fits <- lapply(1:3, function(seed) fit_case(case, seed = seed))
  answer <- importance_answer(model$exact, model$case$data, fit_case(case, seed = 4))
  unlist(lapply(fits, function(fit) {
    table <- summary(fit, errors = TRUE)[seq_len(ncol(answer$value)), ]
    errors <- t(table[c("error", "sd_error", "q2.5_error", "q97.5_error")])
    na.omit(
      c(
        abs(
          t(table[c("mean", "sd", "q2.5", "q97.5")]) - answer$value
        ) / sqrt(errors^2 + answer$error^2)
      )
    )
  }))
}

kinds <- rep(names(structured_models), lengths(structured_models))
models <- do.call(c, unname(structured_models))
names(kinds) <- names(models)
models <- chosen(models)
found <- Map(c, lapply(models, race), lapply(models, agreement))
errors <- on_cores(models, accuracy)
print_table(
  Map(
    function(one, z) c(one, figures = length(z), beyond = sum(z > 3), worst = max(z, 0)), found,
    errors
  )
)

sets <- split(names(found), factor(kinds[names(found)], names(structured_models)), drop = TRUE)
publish("structured", first = "Kind (peer)", lapply(c(
  sets, list(`**All**` = names(found))
), function(set) {
  z <- unlist(errors[set])
  c(race_figures(found[set])[-(2:3)], list(
    `Largest difference` = max(each(found[set], "distance")),
    `Sd ratio` = span(each(found[set], "sd")),
    `Within 3 MCSEs` = if (length(z) > 0) sprintf(
      "%s of %d", percent(mean(z <= 3)), length(z)
    ) else NA
  ))
}))
