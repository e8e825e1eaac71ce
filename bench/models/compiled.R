# Stan and TMB models, on real data but for two. What is compiled is kept in LQMC_CACHE.
cache <- Sys.getenv("LQMC_CACHE", tempdir())
dir.create(cache, showWarnings = FALSE)

in_memory <- new.env()
cached <- function(name, code) {
  file <- file.path(cache, paste0(name, ".rds"))
  if (is.null(in_memory[[name]])) {
    in_memory[[name]] <- if (file.exists(file)) readRDS(file) else code
  }
  if (!file.exists(file)) saveRDS(in_memory[[name]], file)
  in_memory[[name]]
}

stan_program <- function(name) {
  boost <- if (dir.exists("/usr/include/boost")) "/usr/include"
  cached(name, rstan::stan_model(sprintf("bench/models/stan/%s.stan", name), boost_lib = boost))
}

# Twenty years of a cycle, by Euler's method in fine steps, with errors of a quarter.
simulated_predators <- function() {
  step <- function(size, ...) size * exp(c(0.55 - 0.028 * size[2], 0.024 * size[1] - 0.8) / 1000)
  sizes <- do.call(rbind, Reduce(step, 1:20000, c(33, 6), accumulate = TRUE))[1 + 1000 * 0:20, ]
  seen <- withr::with_seed(1, sizes * exp(rnorm(42, 0, 0.25)))
  list(N = 20, years = 1:20, first = seen[1, ], seen = seen[-1, ])
}

simulated_captures <- function() {
  caught <- withr::with_seed(1, rbinom(150, 8, plogis(rnorm(150, -1, 0.8))))
  list(M = 300, occasions = 8, caught = c(caught, integer(150)))
}

stan_data <- local({
  schools <- list(J = 8, y = c(28, 8, -3, 7, -1, 1, 18, 12), se = c(15, 10, 16, 11, 9, 11, 10, 18))
  returns <- 100 * diff(log(as.numeric(EuStockMarkets[, "FTSE"])))
  crash <- scale(MASS::mcycle[seq(1, 133, by = 3), ])
  drug <- Theoph[Theoph$Subject == 5 & Theoph$Time > 0, ]
  answers <- droplevels(lme4::VerbAgg[as.integer(lme4::VerbAgg$id) <= 100, ])
  pima <- rbind(MASS::Pima.tr, MASS::Pima.te)
  items <- with(answers, list(
    N = 2400, I = 24, J = 100, item = as.integer(item), person = as.integer(id),
    y = as.integer(r2 == "Y")
  ))
  list(
    predators = simulated_predators(), recapture = simulated_captures(),
    items = items, abilities = items, regimes = list(N = 299, y = c(scale(MASS::geyser$waiting))),
    schools = schools, schools_centred = schools,
    garch = list(N = 1000, y = returns[1:1000]),
    volatility = list(N = 700, y = returns[1:700] - mean(returns[1:700])),
    process = list(N = 45, x = crash[, "times"], y = crash[, "accel"]),
    mixture = list(N = 272, K = 2, y = c(scale(faithful$waiting))),
    absorption = list(N = 10, hours = drug$Time, y = drug$conc, dose = drug$Dose[1]),
    slopes = with(lme4::sleepstudy, list(
      N = 180, J = 18, group = as.integer(Subject), x = Days, y = Reaction
    )),
    logistic = list(N = 532, K = 7, x = as.matrix(pima[1:7]), y = as.integer(pima$type == "Yes"))
  )
})

# A case has a Stan `program` with its `data`. A TMB case also has an `object`, of which that
# program is a twin.
stan_cases <- Map(list, program = names(stan_data), data = stan_data)

population_object <- function() {
  library <- file.path(cache, "population")
  if (!file.exists(TMB::dynlib(library))) {
    file.copy("bench/models/population.cpp", cache)
    TMB::compile(paste0(library, ".cpp"))
  }
  dyn.load(TMB::dynlib(library))
  TMB::MakeADFun(
    list(count = as.numeric(discoveries)),
    list(level = 0, logit_memory = 0, log_sd = 0, state = numeric(100)),
    random = "state", DLL = "population", silent = TRUE
  )
}

intercepts_case <- function(formula, data, family) {
  groups <- data[setdiff(all.vars(formula), all.vars(fixed_part(formula)))]
  sizes <- vapply(groups, nlevels, 0)
  x <- model.matrix(fixed_part(formula), data)
  list(
    object = function() glmmTMB::glmmTMB(formula, data, family)$obj, program = "intercepts",
    data = list(
      N = nrow(x), K = ncol(x), G = length(sizes), Q = sum(sizes), x = x,
      D = as.integer(family$family != "binomial"), y = eval(formula[[2]], data),
      effect = t(data.matrix(groups)) + cumsum(sizes) - sizes, owner = rep(seq_along(sizes), sizes)
    )
  )
}

tmb_cases <- list(
  population = list(
    object = population_object, program = "population",
    data = list(N = 100, count = as.integer(discoveries))
  ),
  ticks = intercepts_case(
    TICKS ~ YEAR + scale(HEIGHT) + (1 | BROOD), lme4::grouseticks, glmmTMB::nbinom2()
  ),
  aggression = intercepts_case(
    as.integer(r2 == "Y") ~ scale(Anger) + btype + (1 | id) + (1 | item),
    droplevels(lme4::VerbAgg[as.integer(lme4::VerbAgg$id) <= 100, ]), binomial()
  )
)

run_nuts <- function(case, ...) {
  suppressMessages(suppressWarnings(
    rstan::sampling(stan_program(case$program), case$data, refresh = 0, ...)
  ))
}

# A function that builds the case's model. It leaves out compiling, and loading the data.
model_builder <- function(case) {
  if (is.null(case$object)) {
    stanfit <- run_nuts(case, chains = 0)
    return(function() model_stan(stanfit))
  }
  object <- case$object()
  function() model_tmb(object)
}

nuts_figures <- function(fit) {
  draws <- as.array(fit)
  table <- data.frame(
    variable = dimnames(draws)[[3]], mean = apply(draws, 3, mean), sd = apply(draws, 3, sd),
    se = apply(draws, 3, posterior::mcse_mean)
  )
  # TMB gives no index to a vector of one element.
  alone <- endsWith(table$variable, "[1]") & !sub("1]", "2]", table$variable) %in% table$variable
  rbind(table, transform(table[alone, ], variable = sub("[1]", "", variable, fixed = TRUE))) # nolint
}
