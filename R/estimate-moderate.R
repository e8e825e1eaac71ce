# Empirical Bayes moderation of Monte Carlo standard errors (Smyth, 2004,
# doi:10.2202/1544-6115.1027). A standard error from 16 chains has a relative error of 18%, so the
# largest of a thousand is 65% too large, and a run that waited for it to meet the tolerance would
# be nearly three times too long. Within a large set of similar variables, the standard errors are
# therefore shrunk towards each other, to the extent that their true values seem alike.

# Monte Carlo standard errors are shrunk towards each other only in a set of at least this many
# similar variables. A smaller set cannot show how alike the true standard errors are.
min_moderated_set_size <- 32

similar_variable_sets <- function(fit) {
  if (is.null(fit$grid) || fit$chains < 4 || !fit$driver$random) {
    return(list())
  }
  sets <- split(seq_along(fit$model$variables), fit$model$table$set)
  sets[lengths(sets) >= min_moderated_set_size]
}

# Returns the standard `errors` after shrinkage within each of `sets`. It is the squared ratios
# (errors / scales)^2 that are shrunk towards their mean. Each error has `df` degrees of freedom. An
# error that is unusually large for its set is left unchanged.
moderate_errors <- function(errors, scales, sets, df) {
  for (set in sets) {
    squares <- (errors[set] / scales[set])^2
    usable <- which(is.finite(log(squares)))
    if (length(usable) < min_moderated_set_size) next
    set <- set[usable]
    squares <- squares[usable]
    # `pooled_df` is the prior degrees of freedom, estimated by the method of moments. It equates
    # trigamma(pooled_df / 2) to the variance of log(squares) beyond what sampling error explains,
    # using a two-term expansion of the inverse of trigamma.
    pooled_df <- 2 / max(stats::var(log(squares)) - trigamma(df / 2), 0.01) + 1
    moderated <- (pooled_df * mean(squares) + df * squares) / (pooled_df + df)
    usual <- squares < moderated * stats::qchisq(0.02 / length(set), df, lower.tail = FALSE) / df
    # A small `pooled_df` means that the set's standard errors differ widely. They are then not
    # shrunk, as their mean says little about the smallest.
    if (pooled_df > 8) errors[set[usual]] <- (scales[set] * sqrt(moderated))[usual]
  }
  errors
}
