# Maximum likelihood and REML estimates from the usual tools. Each function takes a `case`, which is
# arguments of lqmc(), and returns a data frame: the `estimate` and `se` of each coefficient, under
# the name of lqmc's `variable`. Its attribute "curves" may be a function of a fit, which gives a
# data frame with the `mean` and `sd` of some predictions beside the peer's `estimate` and `se`.

estimates <- function(estimate, covariance, prefix = "", sign = 1) {
  kept <- !is.na(estimate)
  data.frame(
    variable = sprintf("%s%s", prefix, names(estimate))[kept], estimate = sign * estimate[kept],
    se = sqrt(diag(as.matrix(covariance)))[seq_along(estimate)][kept], row.names = NULL
  )
}

from_model <- function(fit, ...) estimates(coef(fit), vcov(fit), ...)

# The peers look their weights up by name, so the call is built with the values in it.
call_peer <- function(peer, case, ..., formula = case$formula, data = case$data) {
  weights <- eval(case$weights, data)
  do.call(peer, c(list(formula, data = data, ...), if (!is.null(weights)) list(weights = weights)))
}

has_groups <- function(case) any(c("|", "||") %in% all.names(case$formula))

# The tool that most people would use for this case.
usual_estimates <- function(case) {
  family <- family_of(case)$name
  calls <- all.names(case$formula)
  tool <- if (any(c("s", "t2") %in% calls)) {
    with_mgcv
  } else if ("Surv" %in% calls) {
    with_survival
  } else if (!is.null(case$se)) {
    with_metafor
  } else if (family == "cumulative") {
    with_ordinal
  } else if (family %in% c("categorical", "multinomial")) {
    with_nnet
  } else if (is.null(case$auxiliary) && family %in% c("gaussian", "binomial", "poisson")) {
    if (has_groups(case)) with_lme4 else with_glm
  } else if (is.null(case$auxiliary) && !has_groups(case) && family == "Gamma") {
    with_glm
  } else {
    with_glmmtmb
  }
  tool(case)
}

stats_family <- function(case) {
  own <- family_of(case)
  get(own$name, asNamespace("stats"))(own$link)
}

# glm() takes a Gamma dispersion from Pearson's statistic, and lqmc from the likelihood.
with_glm <- function(case) {
  family <- stats_family(case)
  start <- if (family$family == "poisson" && family$link != "log") {
    x <- model.matrix(case$formula, case$data)
    c(family$linkfun(mean(eval(case$formula[[2]], case$data))), numeric(ncol(x) - 1))
  }
  fit <- call_peer(glm, case, family = family, start = start, control = list(maxit = 100))
  dispersion <- if (family$family == "Gamma") MASS::gamma.dispersion(fit)
  estimates(coef(fit), vcov(fit, dispersion = dispersion))
}

# Laplace's approximation is biased for small binary groups, so quadrature is used where lme4 has
# it.
with_lme4 <- function(case) {
  fit <- if (family_of(case)$name == "gaussian") {
    call_peer(lme4::lmer, case)
  } else {
    bars <- asNamespace("lqmc")$split_terms(case$formula[[3]])$bars
    scalar <- length(bars) == 1 && identical(bars[[1]][[2]], 1) && is.name(bars[[1]][[3]])
    if (!scalar) {
      return(with_glmmtmb(case))
    }
    call_peer(
      lme4::glmer, case, family = stats_family(case), nAGQ = 25,
      control = lme4::glmerControl("bobyqa")
    )
  }
  estimates(lme4::fixef(fit), vcov(fit))
}

with_glmmtmb <- function(case) {
  own <- family_of(case)
  model <- glmmtmb_model(case)
  fit <- call_peer(
    glmmTMB::glmmTMB, case, formula = model$formula, family = model$family,
    ziformula = model$zeros, dispformula = model$dispersion,
    REML = own$name %in% c("gaussian", "lognormal") && is.null(case$auxiliary) && has_groups(case)
  )
  coefficients <- glmmTMB::fixef(fit)
  covariance <- vcov(fit, full = TRUE)
  block <- function(part, prefix, sign = 1) {
    sizes <- lengths(coefficients)
    own <- cumsum(sizes)[[part]] - sizes[[part]] + seq_len(sizes[[part]])
    found <- estimates(coefficients[[part]], covariance[own, own], prefix, sign)
    replace(found, "se", list(found$se * abs(sign)))
  }
  # Before version 1.1.10, glmmTMB's Gaussian dispersion is the variance.
  of_sigma <- if (packageVersion("glmmTMB") < "1.1.10") 0.5 else 1
  rbind(block("cond", ""), do.call(rbind, lapply(names(case$auxiliary), function(name) {
    part <- if (name %in% c("zi", "hu")) "zi" else "disp"
    block(part, paste0(name, "_"), if (name == "sigma") of_sigma else 1)
  })))
}

# ordinal's scale is the inverse of `disc`.
with_ordinal <- function(case) {
  link <- family_of(case)$link
  fit <- if (has_groups(case)) {
    call_peer(ordinal::clmm, case, link = link, nAGQ = 10)
  } else if (is.null(case$auxiliary)) {
    call_peer(ordinal::clm, case, link = link)
  } else {
    call_peer(ordinal::clm, case, link = link, scale = case$auxiliary$disc)
  }
  found <- from_model(fit)
  found$variable[seq_along(fit$alpha)] <- sprintf("threshold[%d]", seq_along(fit$alpha))
  scales <- length(fit$alpha) + length(fit$beta) + seq_along(fit[["zeta"]])
  found$variable[scales] <- paste0("disc_", names(fit[["zeta"]]))
  found$estimate[scales] <- -found$estimate[scales]
  found
}

with_nnet <- function(case) {
  fit <- call_peer(nnet::multinom, case, Hess = TRUE, trace = FALSE, maxit = 2000, reltol = 1e-14)
  values <- coef(fit)
  names <- paste(rep(rownames(values), each = ncol(values)), colnames(values), sep = "_")
  estimates(setNames(c(t(values)), names), solve(fit$Hessian, tol = 0))
}

with_survival <- function(case) {
  environment(case$formula) <- asNamespace("survival")
  family <- family_of(case)$name
  from_model(call_peer(survival::survreg, case, dist = family))
}

# The smooths and the intercept, whose meaning depends on their constraints, are compared by the
# linear predictor at every observation. Its standard errors allow for the uncertainty of the
# smoothing parameters, as a posterior does.
with_mgcv <- function(case) {
  family <- switch(family_of(case)$name, neg_binomial = mgcv::nb(), beta = mgcv::betar(),
                   stats_family(case))
  fit <- call_peer(mgcv::gam, case, family = family, method = "REML")
  parametric <- seq_len(fit$nsdf)
  curve <- predict(fit, se.fit = TRUE, unconditional = TRUE)
  structure(
    estimates(coef(fit)[parametric], vcov(fit, unconditional = TRUE))[-1, ],
    curves = function(ours) {
      draws <- rstantools::posterior_linpred(ours)
      data.frame(
        variable = "curve", estimate = curve$fit, se = curve$se.fit, mean = colMeans(draws),
        sd = apply(draws, 2, sd)
      )
    }
  )
}

# `data` has the effects `yi`, and their variances `vi`.
with_metafor <- function(case) {
  terms <- asNamespace("lqmc")$split_terms(case$formula[[3]])
  one_sided <- function(right) eval(call("~", right))
  fit <- do.call(metafor::rma.mv, c(
    list(case$data$yi, case$data$vi, mods = one_sided(terms$fixed %||% 1), data = case$data,
         random = lapply(terms$bars, one_sided)),
    if (!is.null(case$covariances)) list(R = case$covariances)
  ))
  estimates(setNames(coef(fit), sub("intrcpt", "(Intercept)", names(coef(fit)))), vcov(fit))
}

# A sequential model is a binary regression on whether each observation stops at each category.
with_stopping_glm <- function(case) {
  frame <- model.frame(case$formula, case$data)
  y <- as.integer(frame[[1]])
  steps <- pmin(y, max(y) - 1)
  row <- rep(seq_along(y), steps)
  x <- cbind(-model.matrix(case$formula, frame)[row, -1, drop = FALSE],
             diag(max(y) - 1)[sequence(steps), ])
  fit <- glm(sequence(steps) == y[row] ~ 0 + x, binomial(family_of(case)$link))
  names <- c(head(colnames(x), 1 - max(y)), sprintf("threshold[%d]", seq_len(max(y) - 1)))
  estimates(setNames(coef(fit), names), vcov(fit))
}

# For a family that no usual tool has. `log_density(y, eta, extra)` gives each observation's, where
# `extra` has the family's other parameters on an unbounded scale, and starts at `start(y)`.
by_likelihood <- function(log_density, start, response = identity) {
  function(case) {
    frame <- model.frame(case$formula, case$data)
    y <- as.numeric(frame[[1]])
    x <- model.matrix(case$formula, frame)
    if (is.ordered(frame[[1]])) x <- x[, -1, drop = FALSE]
    basis <- solve(qr.R(qr(x))) * sqrt(nrow(x)) * sd(response(y))
    own <- seq_len(ncol(x))
    loss <- function(theta) -sum(log_density(y, drop(x %*% basis %*% theta[own]), theta[-own]))
    first <- c(qr.solve(x %*% basis, response(y)) * !is.ordered(frame[[1]]), start(y))
    found <- nlminb(first, loss, control = list(iter.max = 1000, eval.max = 2000))$par
    covariance <- solve(optimHess(found, loss))[own, own]
    estimates(setNames(drop(basis %*% found[own]), colnames(x)), basis %*% covariance %*% t(basis))
  }
}

# nls() and nlme() start from `start`, and `names` are lqmc's for their coefficients.
by_curve_fit <- function(formula, start, fixed = NULL, random = NULL,
                         names = paste0(base::names(start), "_(Intercept)")) {
  function(case) {
    if (is.null(random)) {
      fit <- nls(formula, case$data, as.list(start))
      return(estimates(setNames(coef(fit), names), vcov(fit)))
    }
    fit <- do.call(nlme::nlme, list(formula, case$data, fixed, random, start = start))
    estimates(setNames(nlme::fixef(fit), names), vcov(fit))
  }
}

# The usual estimates for a case that differs in these arguments, under other `names` if given.
by_other_model <- function(..., names = NULL, keep = TRUE) {
  changes <- list(...)
  function(case) {
    found <- usual_estimates(replace(case, base::names(changes), changes))[keep, ]
    replace(found, "variable", list(names %||% found$variable))
  }
}

`%||%` <- function(x, otherwise) if (is.null(x)) otherwise else x
