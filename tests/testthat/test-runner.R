test_that("draws do not depend on the number of threads", {
  model <- model_pairs()$logistic$model
  for (chains in c(2, 8, 21)) {
    run <- function(threads) lqmc(model, 12, chains, seed = 1, threads = threads)
    for (threads in c(2, 5)) expect_identical(run(threads), run(1))
  }
})

test_that("the vector paths give the same bits, and plain C agrees to rounding", {
  run <- function(path) {
    withr::local_options(lqmc.path = path)
    as.array(quick(
      breaks ~ wool + (wool | tension), warpbreaks, neg_binomial(),
      m = 8, kernel = kernel_ula(1e-4), init = 0.5, seed = 1
    ))
  }
  expect_near(run("plain"), run("avx512"), 1e-9)
  expect_identical(run("avx2"), run("avx512"))
  expect_identical(run("neon"), run("avx2"))
  expect_refused(run("sse"), "argument", "lqmc.path")
})

test_that("a seed leaves R's stream alone, and without one set.seed() decides", {
  run <- function(...) as.array(quick(model_double_well(), m = 8, ...))
  withr::local_seed(1)
  before <- .Random.seed
  run(seed = 5)
  lqmc_experiment("points", seed = 5)
  expect_identical(.Random.seed, before)
  expect_identical(withr::with_seed(2, run()), withr::with_seed(2, run()))
  expect_false(identical(run(), run()))
})

test_that("a burn-in is left out of the draws, and moves the start", {
  fit <- lqmc(gaussian_model(1), 10, 4, kernel_ula(0.5), init = 1e3, warmup = 100, seed = 1)
  expect_equal(dim(as.array(fit)), c(1023, 4, 1))
  expect_lt(max(abs(as.array(fit))), 7)
})

test_that("each chain can have its own start", {
  starts <- cbind(1:3, 4:6) * 100
  fit <- quick(
    gaussian_model(c(1, 1)), 8, 3, kernel_ula(1e-12), init = starts, warmup = 0, seed = 1
  )
  expect_near(as.array(fit)[1, , ], starts, 1e-4)
  expect_refused(lqmc(gaussian_model(c(1, 1)), init = 1:3), "argument", "`init`")
})

test_that("thinning changes the stored draws and no estimate", {
  run <- function(...) {
    quick(model_double_well(), 12, 4, kernel_leimkuhler(step_decay(1, 0.2, TRUE)), seed = 1, ...)
  }
  whole <- run()
  thinned <- run(max_draws = 100)
  expect_identical(as.array(thinned), as.array(whole)[thinned$iterations, , , drop = FALSE])
  columns <- c("mean", "sd", "mcse")
  expect_identical(summary(thinned)[columns], summary(whole)[columns])
  expect_equal(expectation(thinned, abs), expectation(whole, abs), tolerance = 1e-12)
})

test_that("thinned draws are as balanced as independent ones, where a stride need not be", {
  # With h = 1 the draws are the noise itself. Chi-squared on an 8 x 8 grid, for each pair.
  worst_pair <- function(draws) {
    cells <- ceiling(8 * pnorm(draws / sqrt(2)))
    max(combn(ncol(cells), 2, function(pair) {
      counts <- tabulate(8 * (cells[, pair[1]] - 1) + cells[, pair[2]], 64)
      sum((counts - mean(counts))^2) / mean(counts)
    }))
  }
  run <- function(...) {
    first_chain(lqmc(gaussian_model(rep(1, 6)), 16, 1, kernel_ula(1), seed = 1, ...))
  }
  limit <- qchisq(1e-5, 63, lower.tail = FALSE)
  for (most in c(255, 512, 1024, 3855)) expect_lt(worst_pair(run(max_draws = most)), limit)
  # Every 257th row comes from a generator of period 255.
  expect_gt(worst_pair(run()[seq(257, 65535, by = 257), ]), limit)
})

test_that("stored draws are capped, and an impossible request is refused at once", {
  expect_equal(nrow(as.array(lqmc(model_double_well(), 20, 4, kernel_ula(0.5), seed = 1))), 2^16)
  expect_refused(lqmc(model_double_well(), m = 30, max_draws = 2^30), "limit", "max_draws")
  expect_refused(lqmc(model_double_well(), chains = 1025), "argument", "1,024")
  expect_refused(model_custom(identity, dim = 2^20 + 1), "argument", "`dim`")
})

test_that("a time limit ends a run of 2^32 steps, and the next fit works", {
  limited <- function() {
    setTimeLimit(elapsed = 0.3, transient = TRUE)
    on.exit(setTimeLimit())
    lqmc(model_double_well(), m = 32, kernel = kernel_ula(0.1), warmup = 0)
  }
  expect_error(limited(), "time limit")
  expect_near(coef(lqmc(model_double_well(), seed = 1)), 0, 0.08)
})

test_that("Ctrl-C ends a run, which has shown a progress bar", {
  skip_on_cran()
  skip_on_os("windows")
  skip_unless_installed()
  child <- callr::r_bg(function() {
    options(cli.progress_show_after = 0)
    model <- lqmc::model_double_well()
    outcome <- tryCatch(
      lqmc::lqmc(model, m = 32, kernel = lqmc::kernel_ula(0.1), warmup = 0),
      interrupt = function(condition) "interrupted"
    )
    list(outcome, coef(lqmc::lqmc(model, seed = 1)))
  })
  withr::defer(child$kill())
  child$poll_io(60000)
  expect_match(child$read_error(), "Sampling")
  child$interrupt()
  child$wait(60000)
  expect_equal(child$get_result(), list("interrupted", coef(lqmc(model_double_well(), seed = 1))))
})

test_that("forked fits after a threaded one finish, with the same result", {
  skip_on_cran()
  skip_on_os("windows")
  run <- function(seed) coef(lqmc(model_pairs()$logistic$model, m = 12, seed = seed, threads = 2))
  expected <- lapply(1:2, run)
  expect_identical(parallel::mclapply(1:2, run, mc.cores = 2), expected)
})

test_that("a tuned fit gives the same draws on every path, to rounding", {
  d <- twelve_groups()
  d$count <- round(exp(d$y / 4))
  cases <- list(
    list(y ~ x + (1 | g), d), list(y ~ x + f, d), list(y ~ x + (x | g), d),
    list(count ~ x + (1 | g), d, poisson), list(y > 4 ~ x + f, d, binomial),
    list(model_pairs()$logistic$model)
  )
  for (case in cases) {
    run <- function() as.matrix(do.call(quick, c(case, m = 8, seed = 1)))
    expected <- run()
    spread <- rep(apply(expected, 2, sd), each = nrow(expected))
    for_each_path(function() expect_near(run(), expected, 1e-5 * spread))
  }
})

test_that("a fit of several stages has one progress bar, which never goes back", {
  bars <- 0
  shown <- list()
  counting <- function(...) {
    bars <<- bars + 1
    list(
      update = function(done, status) shown[[length(shown) + 1]] <<- list(done, status),
      close = list
    )
  }
  original <- delayed_progress_bar
  assignInNamespace("delayed_progress_bar", counting, "lqmc")
  withr::defer(assignInNamespace("delayed_progress_bar", original, "lqmc"))
  lqmc(am ~ wt, mtcars, binomial(), kernel = kernel_leimkuhler(), tolerance = 0.005, seed = 1)
  expect_equal(bars, 1)
  expect_setequal(vapply(shown, `[[`, "", 2), c("Warm-up", "Sampling", "Measuring bias"))
  expect_false(is.unsorted(vapply(shown, `[[`, 0, 1)))
})

test_that("the build has the vector path that the machine is known to have", {
  expected <- Sys.getenv("LQMC_EXPECTED_PATH")
  skip_if(expected == "", "LQMC_EXPECTED_PATH is not set")
  expect_true(expected %in% lqmc_capabilities()$paths)
})

test_that("a large model runs its chains in waves, with the same result on any number of threads", {
  skip_on_cran()
  x <- withr::with_seed(1, matrix(rnorm(2 * 2^14), 2))
  run <- function(...) {
    fit <- suppressWarnings(lqmc(
      model_logistic(x, 0:1), m = 8, kernel = kernel_ula(1e-3), max_draws = 4, seed = 1, ...
    ))
    fit$moments$mean
  }
  whole <- run(chains = 12, threads = 1)
  expect_identical(run(chains = 12, threads = 2), whole)
  expect_identical(run(chains = 4), whole[, 1:4])
})

test_that("a model's R function can call the package, and fail there, without harming the run", {
  run <- function(gradient) {
    model <- model_custom(gradient, dim = 2)
    as.array(quick(model, m = 8, chains = 2, kernel = kernel_ula(0.5), warmup = 0, seed = 1))
  }
  expect_identical(run(function(x) {
    quantiles_of_draws(array(1:64 + 0, c(8, 8, 1)), 0.5)
    try(.Call(c_run, list(model = check_and_open_model(model_double_well()))), silent = TRUE)
    x
  }), run(identity))
})
