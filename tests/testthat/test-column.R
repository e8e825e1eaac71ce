d <- twelve_groups()
brief <- function(...) lqmc(..., seed = 1, tolerance = 0.05)
figures <- function(fit) summary(fit)[-1]

test_that("integer64 is read as its numbers in every role, and in newdata", {
  skip_if_not_installed("bit64")
  plain <- transform(d, count = round(abs(y)), w = g %% 3 + 1)
  wide <- plain
  for (name in c("x", "g", "count", "w")) wide[[name]] <- bit64::as.integer64(plain[[name]])
  formulas <- c(
    y ~ x, y ~ scale(x) + I(x^2 / 7), y ~ poly(x, 2) + (x | g), count ~ factor(w) + offset(x)
  )
  for (formula in formulas) {
    expected <- brief(formula, plain)
    fit <- brief(formula, wide)
    expect_identical(summary(fit), summary(expected))
    expect_equal(predict(expected, wide[5:9, ]), fitted(expected)[5:9])
    expect_equal(predict(fit, plain[5:9, ]), fitted(expected)[5:9])
  }
  expect_identical(
    coef(lqmc(cbind(count, w) ~ x, wide, binomial, weights = w, subset = x > 2, seed = 1)),
    coef(lqmc(cbind(count, w) ~ x, plain, binomial, weights = w, subset = x > 2, seed = 1))
  )
  expect_near(coef(brief(wide$y ~ scale(wide$x, scale = FALSE)))[[2]], 0.317, 0.001)
  expect_identical(model_linear(wide["x"], wide$count, 1), model_linear(plain["x"], plain$count, 1))
  expect_identical(prior_normal(bit64::as.integer64(3)), prior_normal(3))
})

test_that("identifiers past 2^53 stay apart, with their own labels", {
  skip_if_not_installed("bit64")
  d$id <- bit64::as.integer64("1234567890123456000") + d$g
  expected <- brief(y ~ x + (1 | g), d)
  for (formula in c(y ~ x + (1 | id), y ~ x + (1 | factor(id)))) {
    fit <- brief(formula, d)
    expect_equal(figures(fit), figures(expected))
    expect_equal(rownames(ranef(fit)[[1]]), as.character(unique(d$id)))
    expect_equal(predict(fit, d[111, ]), fitted(fit)[111])
  }
  d$when <- bit64::as.integer64("1700000000000000000") + bit64::as.integer64(d$x * 1e12)
  expect_near(coef(brief(y ~ when, d))[[2]] * 1e12, 0.317, 0.001)
})

test_that("any class of numbers goes through its own method, or is refused", {
  registerS3method("as.double", "test_cents", function(x, ...) unclass(x) / 100)
  registerS3method("as.double", "test_secret", function(x, ...) stop("not a number"))
  d$price <- structure(100 * d$x, class = "test_cents")
  expect_equal(figures(brief(y ~ price, d)), figures(brief(y ~ x, d)))
  class(d$price) <- "test_secret"
  expect_refused(brief(y ~ price, d), "data", "price.*not a number")
})

test_that("newdata takes the fit's units, dates and level codes", {
  d <- transform(d, wait = as.difftime(x, units = "hours"), day = as.Date("2024-01-01") + x %% 7)
  fit <- brief(y ~ as.numeric(wait) + day + as.numeric(t) + relevel(factor(f), "a"), d)
  new <- data.frame(
    wait = as.difftime(60 * 7, units = "mins"), day = "2024-01-01", t = factor(3), f = "a"
  )
  expect_equal(unname(predict(fit, new)), fitted(fit)[[7]])
  expect_refused(predict(fit, transform(new, wait = 7)), "newdata", "hours")
  expect_refused(predict(fit, transform(new, day = as.POSIXct(day))), "newdata", "Date")
})

test_that("levels match by value, however the number was printed", {
  forms <- list(
    d$g * 1e5, as.integer(d$g * 1e5), factor(d$g * 1e5), factor(as.integer(d$g * 1e5)),
    sprintf("%.0f", d$g * 1e5)
  )
  rows <- c(1, 45, 120)
  for (fitted_form in forms) {
    d$id <- fitted_form
    for (formula in c(y ~ x + (1 | id), y ~ (1 | id:t), y ~ factor(id))) {
      fit <- brief(formula, d)
      for (form in forms) {
        expect_equal(predict(fit, transform(d, id = form)[rows, ]), fitted(fit)[rows])
      }
    }
  }
  fit <- brief(y ~ (1 | id), transform(d, id = g * 0.1))
  expect_equal(predict(fit, transform(d, id = g / 10)), fitted(fit))
  fit <- brief(y ~ (1 | id), transform(d, id = sprintf("%03d", g)))
  expect_equal(predict(fit, transform(d, id = g)), fitted(fit))
  fit <- brief(y ~ (1 | id), transform(d, id = paste0("1.", pmin(g, 9))))
  expect_equal(unname(predict(fit, data.frame(id = "1.10"))), coef(fit)[[1]])
  d$id <- as.POSIXct("2024-01-01", "UTC") + 3600 * (d$g - 1)
  fit <- brief(y ~ (1 | id), d)
  expect_equal(predict(fit, d[1, ]), fitted(fit)[1])
})

test_that("a label is the same in any declared encoding, normal form and locale", {
  name <- "\u00c5rhus"
  forms <- c(name, iconv(name, "UTF-8", "latin1"), "A\u030arhus")
  with_name <- function(name) transform(d, g = c(name, letters[2:12])[g])
  withr::local_collate("C")
  expected <- brief(y ~ x + (1 | g), with_name("zz"))
  for (locale in c(Sys.getlocale("LC_CTYPE"), "C")) {
    withr::local_locale(c(LC_CTYPE = locale))
    for (form in forms) {
      fit <- expect_silent(brief(y ~ x + (1 | g), with_name(form)))
      expect_equal(figures(fit), figures(expected))
      expect_equal(unname(predict(fit, data.frame(x = 1, g = forms))), rep(fitted(fit)[[1]], 3))
      fixed <- brief(y ~ g, with_name(form))
      expect_equal(unname(predict(fixed, data.frame(g = forms))), rep(fitted(fixed)[[1]], 3))
    }
    # Bytes of no declared encoding change the label, and none of the numbers.
    undeclared <- with_name(`Encoding<-`(forms[2], "unknown"))
    fit <- expect_silent(brief(y ~ x + (1 | g), undeclared))
    expect_equal(figures(fit), figures(expected))
    expect_equal(predict(fit, undeclared), fitted(fit))
    misdeclared <- with_name(`Encoding<-`(forms[2], "UTF-8"))
    expect_equal(figures(brief(y ~ x + (1 | g), misdeclared)), figures(expected))
    expect_equal(figures(brief(y ~ g, undeclared)), figures(brief(y ~ g, with_name("zz"))))
  }
  mixed <- with_name(name)
  mixed$g[1:3] <- forms
  expect_equal(figures(brief(y ~ x + (1 | g), mixed)), figures(expected))
})

test_that("a typing error gives one warning with the column and the values, and the same fit", {
  typos <- list(
    list(replace(d$f, 2, ""), "\"\""), list(replace(d$f, 2, " "), "\" \""),
    list(replace(d$f, c(1, 4), c("a ", "A")), c("\"a \"", "\"A\"", "\"a\"")),
    list(replace(d$f, 1, "a\u00a0"), "\"a\""), list(
      replace(d$f, 1:2, c("\u00e9", "\u00c9")), "case"
    ),
    list(replace(d$x, 3, "."), "\".\""), list(replace(d$x %% 5, 3, "unknown"), "\"unknown\""),
    list(replace(d$x %% 5, 1:30, "N/A"), "\"N/A\""), list(replace(d$x %% 2, 3, "?"), "\"?\"")
  )
  for (typo in typos) {
    for (column in list(typo[[1]], factor(typo[[1]]))) {
      d$typed <- column
      for (formula in c(y ~ typed, y ~ (1 | typed), y ~ typed + (0 + x | typed))) {
        found <- warnings_from(fit <- brief(formula, d))
        expect_length(found, 1)
        for (part in c("typed", typo[[2]])) expect_match(found, part, fixed = TRUE)
      }
      expect_equal(model.matrix(fit), model.matrix(y ~ typed, d), ignore_attr = TRUE)
    }
  }
  expect_match(warnings_from(brief(y ~ z, transform(d, z = replace(x %% 5, 3, "tow")))), "tow")
  expect_match(
    warnings_from(brief(z ~ x, transform(d, z = c("", "yes")), binomial)), "z has the blank"
  )
  fit <- brief(y ~ (1 | f), d)
  expect_warning(predict(fit, data.frame(f = "A")), "\"A\"", class = "lqmc_warning_data")
})

test_that("honest factors fit in silence", {
  honest <- list(
    c("0", "10", "control"), c("none", "5", "10", "20"), c("0", "1", "2", "3+"), c("1", "2", "3"),
    c("male", "female", "unknown"), c("1st", "2nd", "3rd"), c("0-9", "10-19", "20+")
  )
  for (levels in honest) {
    d$dose <- rep_len(levels, 120)
    expect_length(coef(expect_silent(brief(y ~ dose + (1 | g), d))), length(levels))
  }
  expect_silent(brief(y ~ (1 | id), transform(d, id = replace(g, g == 3, "3b"))))
})

test_that("contrasts that a subset makes unusable are dropped with a warning", {
  contrasts(d$t) <- contr.sum(4)
  expect_warning(fit <- lqmc(y ~ t, d, subset = t != "4"), "contrasts of t")
  expect_named(coef(fit), names(coef(suppressWarnings(lm(y ~ t, d, subset = t != "4")))))
})

test_that("a CSV file gives one fit, whichever way it was saved and read", {
  skip_if_not_installed("bit64")
  skip_if_not_installed("data.table")
  towns <- c("Z\u00fcrich", "Gen\u00e8ve", "Bern")
  lines <- c("y,sales,town,shop", with(d, paste(
    sprintf("%.17g", y), sprintf("%.0f", x * 1e10), towns[factor(f)], sprintf("%.0f", 1e11 * g),
    sep = ","
  )))
  formula <- y ~ sales + (1 | town) + (1 | shop)
  expected <- brief(
    formula, with(d, data.frame(y, sales = x * 1e10, town = towns[factor(f)], shop = g))
  )
  file <- withr::local_tempfile()
  for (encoding in c("UTF-8", "latin1")) {
    writeLines(iconv(lines, "UTF-8", encoding), file, sep = "\r\n", useBytes = TRUE)
    tables <- list(
      data.table::fread(file), data.table::fread(file, integer64 = "double"),
      read.csv(file, colClasses = c(town = "character")), read.csv(
        file, colClasses = c(town = "factor")
      )
    )
    for (table in tables) {
      fit <- expect_silent(brief(formula, table))
      expect_equal(coef(fit), coef(expected), tolerance = 0.01)
      for (other in tables) expect_equal(predict(fit, other), fitted(fit))
    }
  }
})
