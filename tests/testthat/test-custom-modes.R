# Intercepts and slopes as a Stan program would have them: non-centred, and on the data's own scale.
# The coordinates are two coefficients, the logs of sigma and of the two sds, and then the effects.
lines_model <- function(y, x, group) {
  group <- as.integer(factor(group))
  design <- cbind(1, x)
  parts <- function(theta) {
    z <- matrix(theta[-(1:5)], ncol = 2)
    scales <- exp(theta[3:5])
    lines <- t(theta[1:2] + scales[-1] * t(z))
    list(z = z, scales = scales, miss = (rowSums(design * lines[group, ]) - y) / scales[1])
  }
  potential <- function(theta) {
    at <- parts(theta)
    sum(at$miss^2, at$z^2, (theta[1:2] / 100)^2, (at$scales / 50)^2) / 2 +
      length(y) * theta[3] - sum(theta[3:5])
  }
  gradient <- function(theta) {
    at <- parts(theta)
    by_group <- rowsum(design * at$miss, group) / at$scales[1]
    by_effect <- t(at$scales[-1] * t(by_group))
    by_scale <- c(length(y) - sum(at$miss^2), colSums(by_effect * at$z)) + (at$scales / 50)^2 - 1
    c(colSums(by_group) + theta[1:2] / 100^2, by_scale, by_effect + at$z)
  }
  model_custom(gradient, potential, 5 + 2 * max(group))
}

test_that("searches follow the curved valley of non-centred effects to its one mode", {
  skip_on_cran()
  model <- with(ChickWeight, lines_model(weight, Time, Chick))
  own_lines <- lm(weight ~ factor(Chick, ordered = FALSE) * Time, ChickWeight)
  for (seed in 1:3) {
    noise <- random_normals(model$dim, 16, seed, streams$start)
    start <- suppressWarnings(starting_points(model, NULL, noise))
    expect_length(start$points, 1)
    # At the joint mode the sds are so large that the lines are all but those of least squares.
    expect_near(start$points[[1]]$point[3], log(rms(residuals(own_lines))), 0.01)
  }
})

test_that("ends of searches are one mode just if the density is level between them", {
  wells <- function(depth) {
    model_custom(function(x) 4 * depth * x * (x^2 - 1), function(x) depth * (x^2 - 1)^2, 1)
  }
  ends <- lapply(c(-1, 1, 1.01), function(x) list(point = x, potential = 0))
  expect_equal(drop_duplicate_modes(ends, wells(0.01)), ends[1])
  expect_equal(drop_duplicate_modes(ends, wells(1)), ends[1:2])
})
