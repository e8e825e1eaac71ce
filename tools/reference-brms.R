# brms's own programs for structure_cases(), with the priors of lqmc's fits.
source("tests/testthat/helper-mixed.R")
source("tests/testthat/helper-structures.R")
cases <- with_reference_priors(structure_cases(), "structures", "tests/testthat/fixtures")

# nolint start: object_usage_linter.
# brms's ar() is not quite ar1(): a Gaussian model has no independent residuals beside it.
brms_formulas <- function() {
  bf <- brms::bf
  logistic <- function(y, x, ...) {
    bf(reformulate(sprintf("Asym * inv_logit((%s - xmid) / scal)", x), y), ..., nl = TRUE)
  }
  literal <- function(...) bf(..., center = FALSE)
  list(
    oranges = logistic("circumference", "age", Asym ~ (1 | Tree), xmid + scal ~ 1),
    theophylline = bf(
      conc ~ Dose * exp(lKe + lKa - lCl) * (exp(-exp(lKe) * Time) - exp(-exp(lKa) * Time)) /
        (exp(lKa) - exp(lKe)), lKe ~ 1, lKa + lCl ~ (1 | Subject), nl = TRUE
    ),
    pines = bf(
      height ~ Asym + (R0 - Asym) * exp(-exp(lrc) * age), Asym ~ (1 | Seed), R0 + lrc ~ 1, nl = TRUE
    ),
    soybeans = logistic("weight", "Time", Asym + xmid + scal ~ (1 | p | Plot)),
    indometacin = bf(
      conc ~ A1 * exp(-exp(lrc1) * time) + A2 * exp(-exp(lrc2) * time),
      A1 + lrc1 + A2 ~ (1 | Subject), lrc2 ~ 1, nl = TRUE
    ),
    enzyme = bf(rate ~ Vm * conc / (K + conc), Vm ~ state, K ~ 1, nl = TRUE),
    assay = bf(
      density ~ A + (B - A) * inv_logit((log(conc) - xmid) / scal), A + B + xmid + scal ~ 1,
      nl = TRUE
    ),
    menarche = bf(
      Menarche | trials(Total) ~ slope * (Age - median), slope + median ~ 1, nl = TRUE,
      family = binomial()
    ),
    liver = bf(mvbind(bili, albumin) ~ year + (year | p | id)) + brms::set_rescor(TRUE),
    liver_signs = bf(bili ~ year + (1 | p | id)) +
      bf(enlarged ~ year + (1 | p | id), family = brms::bernoulli()) + brms::set_rescor(FALSE),
    cars = bf(mvbind(mpg, qsec, hp) ~ wt + am) + brms::set_rescor(TRUE),
    sleep_scale = bf(Reaction ~ Days + (Days | p | Subject), sigma ~ (1 | p | Subject)),
    oesophagus = literal(
      ncases | trials(ncases + ncontrols) ~ mo(agegp) + mo(alcgp) + mo(tobgp), family = binomial()
    ),
    teeth = literal(len ~ supp * mo(dose)),
    grass = literal(uptake ~ Type + mo(conc) + (1 | Plant)),
    mares = bf(follicles ~ sine + cosine + (1 | mare) + ar(day, mare)),
    seizures = bf(y ~ lbase + trt + ar(period, subject, cov = TRUE), family = poisson())
  )
}
# nolint end

# What lqmc calls the variables of some rows of brms's table of priors.
lqmc_names <- function(rows) {
  prefix <- paste0(sub("_$", "", sub("^_+", "", paste(rows$resp, paste0(rows$dpar, rows$nlpar),
                                                      sep = "_"))), "_")
  prefix[prefix == "_"] <- ""
  coefficient <- sub("^mo(.*):(.*)$", "\\2:mo\\1", rows$coef)
  coefficient <- sub("(^|:)mo(.*)$", "\\1mo(\\2)", coefficient)
  coefficient[rows$class == "Intercept" | rows$coef == "Intercept"] <- "(Intercept)"
  ifelse(
    rows$class == "sd", paste0("sd_", rows$group, "__", prefix, rows$coef),
    paste0(prefix, ifelse(rows$class == "sigma", "sigma", coefficient))
  )
}

# brms's monotonic coefficient is the mean step, and lqmc's the sum of the steps.
step_counts <- function(names, data) {
  vapply(sub(".*mo[(](.*)[)].*|.*", "\\1", names), function(name) {
    if (name == "") 1 else nlevels(data[[name]]) - 1
  }, 0)
}

# Its model with the priors of lqmc's `fit`, compiled but not sampled. The folder that
# LQMC_BRMS_MODELS names keeps it for another run.
compiled_brms <- function(name, fit) {
  formula <- brms_formulas()[[name]]
  data <- cases[[name]]$data
  priors <- brms::get_prior(formula, data)
  priors <- priors[priors$resp != "" | all(priors$resp == ""), ]
  priors <- priors[priors$class %in% c("Intercept", "sigma") |
                     priors$class %in% c("b", "sd") & priors$coef != "", ]
  names <- lqmc_names(priors)
  table <- fit$model$priors[, match(names, fit$model$variables)]
  stopifnot(table["kind", ] %in% c(1, 3))
  scales <- table["scale", ] / step_counts(names, data)
  priors$prior <- ifelse(
    table["kind", ] == 1, sprintf("normal(%.10g, %.10g)", table["location", ], scales),
    sprintf("exponential(%.10g)", 1 / scales)
  )
  priors$source <- "user"
  # Debian's BH package leaves the headers to the system.
  if (dir.exists("/usr/include/boost")) rstan::rstan_options(boost_lib = "/usr/include")
  suppressMessages(brms::brm(
    formula, data, prior = priors, chains = 0,
    file = file.path(Sys.getenv("LQMC_BRMS_MODELS", tempdir()), name)
  ))
}

# Chains of a nonlinear formula start at its priors' centres, since from brms's random starts they
# often stick where the curve is flat.
brms_starts <- function(name, model) {
  counts <- brms::standata(model)
  priors <- if (!is.null(cases[[name]]$nonlinear)) cases[[name]]$prior
  starts <- Map(function(prior, parameter) {
    as.array(c(prior$location, numeric(counts[[paste0("K_", parameter)]] - 1)))
  }, priors, names(priors))
  function() setNames(starts, sprintf("b_%s", names(starts)))
}

# rstan's sampling of a compiled model, without brms's work before and after.
sample_brms <- function(name, model, ...) {
  suppressWarnings(rstan::sampling(
    rstan::get_stanmodel(model$fit), brms::standata(model), init = brms_starts(name, model),
    seed = 1, refresh = 0, ...
  ))
}
