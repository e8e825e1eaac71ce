# A response that predicts another, as a mediator does, must be simulated first and passed on.

# For each such response: the `variable` that it is computed from, whether it is that variable's
# `log`, and the `fitted` values of the variable.
mediators_of <- function(design) {
  predicts <- cbind(responses_as_predictors(design$responses))
  lapply(design$responses[rowSums(predicts) > 0], function(own) {
    written <- own$expressions[[1]]
    is_log <- is_call_to(written, "log") && length(written) == 2
    variable <- if (is_log) written[[2]] else written
    if (!is.name(variable) || is_censored(own) || NCOL(own$frame[[1]]) > 1) {
      abort(
        "argument", "A study cannot pass a simulated {.code {deparse1(written)}} on to the responses
                     that it predicts.",
        "Give it a plain column of its own, and use that column in every formula."
      )
    }
    name <- as.character(variable)
    list(variable = name, log = is_log, fitted = design_data(own, name)[[1]])
  })
}

# A design needs no values for them, since those are drawn.
with_mediator_placeholders <- function(data, mediators) {
  for (mediator in mediators) {
    data[[mediator$variable]] <- mediator$fitted[rep_len(seq_along(mediator$fitted), nrow(data))]
  }
  data
}

# As simulated_design(), with each response drawn after those that predict it.
simulated_in_turn <- function(plan, values) {
  design <- plan$model$design
  if (length(plan$mediators) == 0) {
    return(simulated_design(plan, values))
  }
  predicts <- responses_as_predictors(design$responses)
  waiting <- rep(TRUE, length(design$responses))
  seed <- sample.int(.Machine$integer.max, 1)
  while (any(waiting)) {
    ready <- waiting & colSums(predicts[waiting, , drop = FALSE]) == 0
    # Correlated residuals must be the same in every turn.
    drawn <- with_seed(if (design$rescor) seed, simulated_design(plan, values))
    design$responses[ready] <- drawn$responses[ready]
    waiting <- waiting & !ready
    for (name in intersect(names(design$responses)[ready], names(plan$mediators))) {
      design$responses[waiting] <- lapply(
        design$responses[waiting], with_mediator, plan$mediators[[name]],
        design$responses[[name]]$frame
      )
    }
    plan$model$design <- design
    plan$rows <- planned_rows(structure(plan[c("model", "seed")], class = plan$class))
  }
  design
}

# Returns a response's design with the columns that follow from the simulated `frame` of a mediator.
with_mediator <- function(design, mediator, frame) {
  name <- mediator$variable
  if (!name %in% design$per_row) {
    return(design)
  }
  values <- if (mediator$log) exp(frame[[1]]) else frame[[1]]
  # The simulated values of a categorical or binary response are its labels.
  if (is.factor(values)) {
    labels <- as.character(values)
    values <- if (is_text(mediator$fitted)) labels else as.vector(labels, typeof(mediator$fitted))
  }
  data <- design_data(design)
  rows <- match(row.names(data), row.names(frame))
  data[[name]][!is.na(rows)] <- values[stats::na.omit(rows)]
  columns <- Filter(function(x) name %in% variables_behind(design, x), design$columns)
  needing <- replace(design, "kept", list(list(columns = columns)))
  design$frame[columns] <- new_frame(needing, data)[columns]
  if (name %in% names(design$inputs)) design$inputs[[name]] <- data[[name]]
  design
}
