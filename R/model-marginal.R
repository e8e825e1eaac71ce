# With a Gaussian response and normal priors the transport is exact, and a sampler needs to move
# only the variance parameters: see src/model/marginal.h.

# What that model needs beyond the transport, or NULL if it would not be exact. The coefficients are
# measured from their start. `fit_to(response, prior)` gives a transport.
marginal_parts <- function(model, data, standard, fit_to) {
  origin <- standard$start
  columns <- seq_along(origin)
  if (any(is_student_t(model$priors)[columns])) {
    return(NULL)
  }
  response <- data$y - data$offset - drop(data$x %*% origin)
  prior <- standard$prior
  prior[, ncol(prior)] <- prior[, ncol(prior)] - prior[, columns, drop = FALSE] %*% origin
  transport <- fit_to(response, prior)
  counts <- diff(transport$start)
  list(
    origin = origin, squares = sum(data$frequency * response^2), score = transport$score,
    prior_score = transport$prior_score,
    cost = 2000 + 2 * sum(counts^2) + 60 * length(counts) + 300 * length(origin)
  )
}

marginal_view <- function(model) {
  free <- variance_positions(model)
  mode <- model$mode
  scores <- c("score", "prior_score")
  model$transport[scores] <- model$marginal[scores]
  model[c("kind", "dim", "origin", "squares", "cost")] <- c(
    list("marginal", length(free)), model$marginal[c("origin", "squares", "cost")]
  )
  model$mode <- if (!is.null(mode)) {
    list(
      point = mode$point[free], axes = mode$axes[free, free, drop = FALSE],
      rivals = lapply(mode$rivals, `[`, free), table = mode[["table"]]
    )
  }
  model
}

# Where the family's parameters, the sds and the correlations are among the variables.
variance_positions <- function(model) {
  if (!model$kind %in% c("mixed", "marginal")) {
    return(integer())
  }
  setdiff(seq_len(model$global), seq_along(model$centres))
}

# And among the coordinates, where they lead the flow.
variance_coordinates <- function(model) {
  switch(model$kind,
    marginal = seq_len(model$dim), custom = seq_along(model[["leaders"]]), variance_positions(model)
  )
}
