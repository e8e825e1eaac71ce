fit <- lqmc(weight ~ Time + (Time | Chick) + (1 | Diet), ChickWeight, tolerance = 0.05, seed = 1)

test_that("a default print leads with the model and the estimates, in plain words", {
  lines <- capture.output(fit)
  expect_match(lines[1], "^Model: weight ~ Time")
  expect_match(lines[5], "^[(]Intercept[)]")
  expect_false(any(grepl("CUD|Kernel|MALA|rhat|mcse|warm-up", lines)))
  expect_output(print(fit, details = TRUE), "rhat(.|\n)*on CUD")
})

test_that("errors have two digits, and an exponent only if they are extreme", {
  error <- c(0.000623, 0.0000884, 1234, 2.5e-9, NA)
  table <- data.frame(
    variable = letters[1:5], mean = 0, sd = 1, q2.5 = -2, q97.5 = 2, mcse = error, error, rhat = 1
  )
  expect_equal(
    unname(format_summary(table, 3)[, "MC error"]),
    c("0.00062", "0.000088", "1200", "2.5e-09", "NA")
  )
})

test_that("a summary is a data frame that prints briefly, unless rows are asked for", {
  table <- summary(fit)
  expect_s3_class(table, "data.frame")
  expect_equal(nrow(table), 111)
  expect_output(print(table), "104 more rows(.|\n)*OK: ")
  expect_identical(class(table[1:60, ]), "data.frame")
  expect_setequal(names(attributes(as.data.frame(table))), c("names", "class", "row.names"))
  expect_output(print(summary(fit, 50:111)), "r_Diet[4,Intercept]", fixed = TRUE)
  expect_output(print(rbind(table, table)), "r_Diet[4,Intercept]", fixed = TRUE)
})

test_that("coef(groups = TRUE) adds each level's effects to the coefficients, as lme4 does", {
  found <- coef(fit, groups = TRUE)
  expect_named(found, c("Chick", "Diet"))
  expect_equal(found$Chick$Time, coef(fit)[["Time"]] + ranef(fit)$Chick$Time)
  expect_equal(found$Diet$Time, rep(coef(fit)[["Time"]], 4))
  only_random <- coef(update(fit, . ~ (Time | Chick)), groups = TRUE)$Chick
  expect_named(only_random, c("(Intercept)", "Time"))
  expect_equal(rownames(only_random), levels(ChickWeight$Chick))
})

test_that("re.form, or re_formula, keeps the effects that it names", {
  draws <- as.matrix(fit)
  new <- data.frame(Time = 3, Chick = "7", Diet = "2")
  fixed <- draws[, 1] + 3 * draws[, 2]
  keep <- function(terms, data = new) {
    drop(posterior_linpred(fit, newdata = data, re_formula = terms))
  }
  expect_equal(keep(~ (1 | Diet), new[-2]), fixed + draws[, "r_Diet[2,Intercept]"])
  expect_equal(keep(~ (0 + Time | Chick)), fixed + 3 * draws[, "r_Chick[7,Time]"])
  expect_equal(keep(~ (1 | Diet) + (Time | Chick)), keep(NULL))
  expect_equal(keep(~0), fixed)
  expect_equal(
    predict(fit, new, re.form = ~ (1 | Diet)), predict(fit, new, re_formula = ~ (1 | Diet))
  )
  expect_refused(keep(~ (Time | Diet)), "argument", "Time . Diet")
  expect_refused(keep(~Time), "argument", "formula such as")
})

test_that("terms() rebuilds the model matrix for new rows", {
  curve <- lqmc(mpg ~ poly(wt, 2) + (1 | cyl), mtcars, seed = 1)
  expect_equal(
    model.matrix(terms(curve), mtcars[1:3, ]), model.matrix(curve)[1:3, ], ignore_attr = TRUE
  )
})

test_that("the footer has three lines, with the largest R-hat and the smallest effective size", {
  lines <- capture.output(fit)
  expect_equal(lines[length(lines) - 3], "")
  expect_match(lines[4], "MC error$")
  table <- summary(fit)
  size <- format(signif(min(table$sd / table$error)^2, 2), big.mark = ",")
  expect_match(tail(lines, 1), sprintf("^OK.*R-hat %.3f; .* size %s", max(table$rhat), size))
})
