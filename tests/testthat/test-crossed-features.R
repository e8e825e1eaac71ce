# Faults gather where two features meet. This draws combinations of them, and checks what must hold
# for any. A new feature adds a line to `features`. LQMC_EXHAUSTIVE=true draws many more.
for (package in c("mgcv", "survival")) skip_if_not_installed(package)

rows <- transform(contract_rows()[seq(1, 150, by = 2), ], w = c(1, 2, 1, 3, 1), f = gl(2, 1, 75))
rows <- transform(rows, grade = rep(1:3, 25), time = rep_len(c(1, 2, 4, 5), 75), other = cos(1:75))
related <- matrix(0.4^abs(outer(1:5, 1:5, "-")), 5, dimnames = list(1:5, 1:5))

# Each choice changes a `case`, which holds the arguments of lqmc() with the formula in pieces.
with_terms <- function(terms, ...) function(case) c(replace(case, "terms", terms), list(...))
features <- list(
  term = list(
    none = with_terms("x + f"), groups = with_terms("x + (1 | p | g)"),
    slopes = with_terms("f + (x | g)"), smooth = with_terms("f + s(x, k = 4)"),
    covariance = with_terms("x + (1 | g)", covariances = list(g = related)),
    horseshoe = with_terms("x + f + o", prior = prior_horseshoe(expected = 1)),
    heavy_prior = with_terms("x + f", prior = prior_student_t(4, 0, 1)),
    monotonic = with_terms("x + f * mo(grade)"), series = with_terms("x + ar1(time | g)"),
    process = with_terms("f + gp(x, other, k = 12)"), exact_process = with_terms("x + gp(time)"),
    areas = with_terms("x + car(list(`1` = 2, `2` = c(1, 3), `3` = 2, `4` = 5, `5` = 4), gr = g)"),
    walks = with_terms("x + rw2(time) + rw1(time | g)"),
    members = with_terms("x + (1 | mm(g, grade))"),
    precision = with_terms("x + (1 | g)", precisions = list(g = solve(related))),
    nonlinear = with_terms(
      "slope * exp(bend * x)", nonlinear = list(slope = ~ f + (1 | p | g), bend = ~1),
      prior = normal_priors(slope = c(1, 0.5), bend = c(0.2, 0.1))
    )
  ),
  offset = list(
    none = identity, argument = function(case) c(case, offset = quote(o)),
    term = function(case) replace(case, "terms", paste(case$terms, "+ offset(o)"))
  ),
  missing = list(
    none = identity,
    some = function(case) {
      case$data[c(2, 40), c("x", "f")] <- NA
      c(case, na.action = "na.exclude")
    }
  ),
  auxiliary = list(
    none = identity, slope = function(case) with_auxiliary(case, ~f),
    groups = function(case) with_auxiliary(case, ~ (1 | p | g)),
    se = function(case) if ("sigma" %in% modelled(case)) c(case, se = quote(0.7 + o)) else case
  ),
  bounds = list(
    none = identity,
    truncated = function(case) {
      can <- !is.null(make_family(check_family(case$family))$support)
      if (can) c(case, truncated = quote(list(upper = 30 + o))) else case
    }
  ),
  responses = list(
    one = identity, also_one = identity,
    two = function(case) {
      case$data$other[c(5, 41)] <- NA
      c(case, second = other ~ x + (1 | p | g))
    }
  ),
  priors = list(
    unbounded = identity,
    bounded = function(case) {
      case$prior <- case[["prior"]] %||% prior_student_t(5, 0, 1, lower = -0.1)
      c(case, list(prior_sd = prior_uniform(0.1, 0.8)))
    }
  )
)

modelled <- function(case) modellable_parameters(make_family(check_family(case$family)))

with_auxiliary <- function(case, formula) {
  name <- tail(modelled(case), 1)
  if (length(name) == 0) case else c(case, list(auxiliary = setNames(list(formula), name)))
}

# Each family and each choice comes up as evenly as the count allows.
combinations <- withr::with_seed(1, {
  count <- if (Sys.getenv("LQMC_EXHAUSTIVE") == "true") 240 else 36
  choices <- c(list(family = family_contracts()), features)
  as.data.frame(lapply(choices, function(options) sample(rep_len(names(options), count))))
})

fit_case <- function(case, ...) {
  arguments <- utils::modifyList(
    case[!names(case) %in% c("response", "terms", "data", "second")], list(...)
  )
  arguments$data <- list(...)$data %||% case$data
  formula <- as.formula(paste(case$response, "~", case$terms), globalenv())
  if (!is.null(case$second)) {
    formula <- list(first = formula, second = `environment<-`(case$second, globalenv()))
    if (!is.null(case$truncated)) arguments$truncated <- call("list", first = case$truncated)
    arguments$family <- list(arguments$family, "gaussian")
  }
  do.call(quick, c(list(formula), arguments, seed = 1))
}

for (i in seq_len(nrow(combinations))) {
  chosen <- combinations[i, ]
  contract <- family_contracts()[[chosen$family]]
  case <- list(family = contract$family, response = contract$response, terms = "", data = rows)
  for (feature in names(features)) case <- features[[feature]][[chosen[[feature]]]](case)

  test_that(paste("these work together:", toString(paste(names(chosen), chosen))), {
    fit <- fit_case(case, weights = quote(w), weight_type = "frequency", m = 9)

    # Weights are repeated rows: the same density and default priors, whatever the sampler does.
    repeated <- case$data[rep(seq_len(nrow(rows)), rows$w), ]
    plain <- function(...) {
      fit_case(case, ..., kernel = kernel_mala(1e-12), m = 8, chains = 1, warmup = 0)$model
    }
    weighted <- plain(weights = quote(w), weight_type = "frequency")
    points <- withr::with_seed(i, matrix(rnorm(3 * weighted$dim, sd = 0.3), 3))
    # The coordinates of related effects are eigenvectors, whose signs rounding decides.
    if (!is.null(case$covariances)) points[, -seq_len(weighted$global)] <- 0
    expect_near(
      diff(model_potential(plain(data = repeated), points)),
      diff(model_potential(weighted, points)), 1e-6
    )
    # And the tuned sampler's changes of variables keep that posterior.
    shown <- seq_len(fit$model$before_effects)
    ours <- summary(fit)[shown, ]
    theirs <- summary(fit_case(case, data = repeated, m = 9))[shown, ]
    expect_near(ours$mean, theirs$mean, 6 * sqrt(ours$error^2 + theirs$error^2))

    # One new row is that row of many, and of the fitted ones.
    new <- case$data[c(7, 33, 60), ]
    pick <- function(draws, row) if (is.matrix(draws)) draws[, row] else draws[, row, ]
    for (method in list(posterior_epred, log_lik)) {
      one <- pick(method(fit, new[2, ], ndraws = 20), 1)
      expect_near(one, pick(method(fit, new, ndraws = 20), 2), 1e-9)
      expect_near(one, pick(method(fit, ndraws = 20), row.names(new)[2]), 1e-9)
    }

    # A saved fit is the live one, and needs no data to be fitted again.
    saved <- unserialize(serialize(fit, NULL))
    saved$call$data <- quote(gone)
    expect_false(holds_environment(saved))
    suppressWarnings(
      expect_identical(predict(saved, new, "response"), predict(fit, new, "response")),
      classes = "lqmc_warning_tail"
    )
    expect_equal(summary(suppressWarnings(update(saved))), summary(fit), tolerance = 1e-6)

    # The prior alone has the quantiles of the priors, where those are on the variables.
    prior <- fit_case(case, weights = quote(w),
                      weight_type = "frequency", prior_only = TRUE, m = 10)
    dists <- marginal_prior_cdfs(prior$model)
    draw <- as.matrix(prior)[1, , drop = FALSE]
    centred <- which(
      marginal_prior_quantities(prior$model, draw) != draw[, seq_len(prior$model$global)]
    )
    known <- setdiff(which(!vapply(dists[shown], is.null, NA)), centred)
    table <- summary(prior, known, errors = TRUE)
    for (end in c("q2.5", "q50", "q97.5")) {
      shares <- function(errors) {
        values <- table[[end]] + errors * table[[paste0(end, "_error")]]
        mapply(function(dist, x) dist(x), dists[known], values)
      }
      # A horseshoe's marginal distributions are themselves summed numerically.
      expect_near(shares(0), as.numeric(substring(end, 2)) / 100, shares(3) - shares(-3) + 5e-4)
    }
  })
}
