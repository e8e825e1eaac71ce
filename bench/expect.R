# What a user should expect: models that the sampler was not tuned on, beside their point estimates,
# and a whole analysis of each. The small mixed models are also analysed with rstanarm.
source("bench/measure.R")
source("bench/models/unseen.R")
kinds <- Filter(length, lapply(unseen_models, chosen))

# A fit, a drawn predictive check, loo(), and an interval for every row.
analysis_seconds <- function(fit, check, intervals) {
  withr::local_pdf(NULL)
  seconds(quietly({
    print(check(fit))
    loo::loo(fit)
    intervals(fit)
  }))
}

our_analysis <- function(case) {
  interval <- if (family_of(case)$name == "cumulative") "credible" else "prediction"
  analysis_seconds(
    fit_case(case, seed = 1), function(fit) plot(fit, "predictive"),
    function(fit) predict(fit, type = "response", interval = interval)
  )
}

stan_analysis <- function(case) {
  analysis_seconds(
    rstanarm::stan_glmer(case$formula, case$data, case$family, seed = 1, refresh = 0),
    bayesplot::pp_check, rstantools::predictive_interval
  )
}

# Nobody waits for a package to load more than once.
invisible(lapply(kinds, function(kind) quietly(kind[[1]]$peer())))
races <- lapply(kinds, lapply, race)
invisible(our_analysis(kinds[[1]][[1]]$case))
races <- Map(function(found, models) {
  Map(function(row, model) c(row, whole = our_analysis(model$case)), found, models)
}, races, kinds)

every <- do.call(c, unname(races))
print_table(every)
publish("expect", first = "Kind (peer)", lapply(c(races, list(`**All**` = every)), function(found) {
  whole <- each(found, "whole")
  columns <- list(`Whole analysis: typical` = median(whole), Worst = max(whole))
  append(race_figures(found), columns, 5)
}))

in_turn <- function(ours, theirs) {
  times <- replicate(21, c(seconds(ours()), seconds(theirs())))
  times <- apply(times, 1, median)
  list(Seconds = times[1], `The other's` = times[2], Ratio = times[1] / times[2])
}
sleep_study <- with_peer(Reaction ~ Days + (Days | Subject), lme4::sleepstudy)
exam <- lqmc(normexam ~ standLRT + (standLRT | school), dataset("Exam", "mlmRev"), seed = 1)
publish("overheads", first = "Task", list(
  `sleepstudy, against lmer()` =
    in_turn(function() summary(fit_case(sleep_study$case, seed = 1)), sleep_study$peer),
  `loo() of 4,059 observations, against log_lik()` =
    in_turn(function() loo::loo(exam), function() log_lik(exam))
))

small <- Filter(function(model) {
  nrow(model$case$data) < 400 && model$case$family %in% c("gaussian", "binomial", "poisson")
}, do.call(c, unname(kinds[grep("lme4", names(kinds))])))
if (length(small) > 0) {
  loadNamespace("rstanarm")
  ours <- each(every[names(small)], "whole")
  theirs <- vapply(small, function(model) stan_analysis(model$case), 0)
  publish("rstanarm", first = sprintf("%d models", length(small)), lapply(
    list(`lqmc's seconds` = ours, `rstanarm's seconds` = theirs, `Speed-up` = theirs / ours),
    function(x) list(Typical = median(x), Range = span(x))
  ))
}
