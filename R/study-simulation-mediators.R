# A mediator is a response that is also a covariate of another response. The mediator must be
# simulated first, so that its simulated values can be used in the other response's design.

# Returns a list with three fields for each mediator. `variable` is the name of its column in the
# data, and `fitted` has that column's values in the fitted data. `log` is TRUE if the formula's
# response is the logarithm of the column.
mediators_of <- function(design) {
  predicts <- cbind(response_dependency_matrix(design$responses))
  lapply(design$responses[rowSums(predicts) > 0], function(response) {
    written <- response$expressions[[1]]
    is_log <- is_call_to(written, "log") && length(written) == 2
    variable <- if (is_log) written[[2]] else written
    if (!is.name(variable) || is_censored(response) || NCOL(response$frame[[1]]) > 1) {
      abort(
        "argument", "A study cannot pass a simulated {.code {deparse1(written)}} on to the responses
                     that it predicts.",
        "Give it a plain column of its own, and use that column in every formula."
      )
    }
    name <- as.character(variable)
    list(variable = name, log = is_log, fitted = design_data(response, name)[[1]])
  })
}

# Fills the mediators' columns of `data` with placeholder values. The user need not supply these
# columns, since the mediators will be simulated.
with_mediator_placeholders <- function(data, mediators) {
  for (mediator in mediators) {
    data[[mediator$variable]] <- mediator$fitted[rep_len(seq_along(mediator$fitted), nrow(data))]
  }
  data
}

# Returns the design with every response simulated at the true parameter `values`. A mediator (a
# response that is a covariate of another) is simulated before the responses that depend on it.
simulate_with_mediators <- function(plan, values) {
  design <- plan$model$design
  if (length(plan$mediators) == 0) {
    return(design_with_simulated_responses(plan, values))
  }
  predicts <- response_dependency_matrix(design$responses)
  waiting <- rep(TRUE, length(design$responses))
  seed <- sample.int(.Machine$integer.max, 1)
  while (any(waiting)) {
    ready <- waiting & colSums(predicts[waiting, , drop = FALSE]) == 0
    # Each pass simulates all the responses, but keeps only those whose mediators are already
    # simulated. If the residuals are correlated, every pass uses the same seed, so that the kept
    # residuals form one joint draw.
    drawn <- with_seed(if (design$rescor) seed, design_with_simulated_responses(plan, values))
    design$responses[ready] <- drawn$responses[ready]
    waiting <- waiting & !ready
    for (name in intersect(names(design$responses)[ready], names(plan$mediators))) {
      design$responses[waiting] <- lapply(
        design$responses[waiting], with_simulated_mediator, plan$mediators[[name]],
        design$responses[[name]]$frame
      )
    }
    plan$model$design <- design
    plan$rows <- observations_to_simulate(structure(plan[c("model", "seed")], class = plan$class))
  }
  design
}

# Updates the `design` of a response that may have `mediator` as a covariate. Every column that
# depends on the mediator is recomputed from its simulated values, which are the first column of
# `frame`.
with_simulated_mediator <- function(design, mediator, frame) {
  name <- mediator$variable
  if (!name %in% design$per_row) {
    return(design)
  }
  values <- if (mediator$log) exp(frame[[1]]) else frame[[1]]
  # A categorical or binary mediator is simulated as a factor, so its values are converted back to
  # the type that its column has in the fitted data.
  if (is.factor(values)) {
    labels <- as.character(values)
    values <- if (is_text(mediator$fitted)) labels else as.vector(labels, typeof(mediator$fitted))
  }
  data <- design_data(design)
  rows <- match(row.names(data), row.names(frame))
  data[[name]][!is.na(rows)] <- values[stats::na.omit(rows)]
  columns <- Filter(function(x) name %in% source_variables(design, x), design$columns)
  needing <- replace(design, "kept", list(list(columns = columns)))
  design$frame[columns] <- newdata_model_frame(needing, data)[columns]
  if (name %in% names(design$inputs)) design$inputs[[name]] <- data[[name]]
  design
}
