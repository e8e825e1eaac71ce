# A plan can only have been set if future is loaded, so it is never loaded here. A model that is not
# portable reaches only a fork.
has_future_plan <- function(model) {
  isNamespaceLoaded("future") && !inherits(future::plan(), "sequential") &&
    (model$abilities$portable || inherits(future::plan(), "multicore"))
}

# Each chain's stream is fixed by its number, so any split gives the same draws.
run_on_workers <- function(call) {
  unit <- if (call$lone_chains || call$model$abilities$calls_r) 1 else 4
  units <- (seq_len(call$chains) - 1) %/% unit
  workers <- min(future::nbrOfWorkers(), max(units) + 1)
  groups <- unname(split(seq_len(call$chains), floor(units * workers / (max(units) + 1))))
  call$model <- for_worker(call$model)
  merge_runs(values_of_futures(lapply(groups, launch_chains, call = call)))
}

# The `futures` are launched only once they are asked for here.
values_of_futures <- function(futures) {
  # The data can be past future's default limit on what is sent to a worker.
  saved <- options(future.globals.maxSize = getOption("future.globals.maxSize", Inf))
  on.exit(options(saved))
  withCallingHandlers(
    lapply(futures, future::value),
    FutureError = function(error) {
      abort(
        "worker", "A future worker failed before it returned its results.",
        "It may have run out of memory, or lack the package. Set the plan again and retry.",
        "future reported: {conditionMessage(error)}"
      )
    }
  )
}

# R's functions must take along what they read. Otherwise a worker needs only what C reads.
for_worker <- function(model) {
  if (model$abilities$calls_r && model$abilities$portable) {
    return(close_model(model))
  }
  model[c("dim", "cost", "before_effects", "layout")]
}

launch_chains <- function(chains, call) {
  call$chains <- length(chains)
  call$first_chain <- chains[1]
  call$state <- call$state[, chains, drop = FALSE]
  call$noise <- call$noise[, chains, drop = FALSE]
  launch_task(call, "run_frozen")
}

# `name` is that of a function of this package.
launch_task <- function(task, name) {
  future::future(
    bquote(asNamespace("lqmc")[[.(name)]](task)),
    substitute = FALSE, envir = baseenv(), globals = list(task = task), seed = NULL
  )
}

run_frozen <- function(call) {
  call$model <- open_model(call$model)
  run_here(call)
}

merge_runs <- function(parts) {
  run <- parts[[1]]
  for (name in setdiff(names(run)[lengths(run) > 0], "weight")) {
    along <- if (name == "draws") 2
    run[[name]] <- bind_arrays(lapply(parts, `[[`, name), along)
  }
  run
}

# Joins arrays along one dimension, by default the last.
bind_arrays <- function(arrays, along = NULL) {
  shape <- dim(arrays[[1]])
  if (is.null(shape)) {
    return(unlist(arrays))
  }
  along <- along %||% length(shape)
  after <- prod(shape[-seq_len(along)])
  shape[along] <- sum(vapply(arrays, function(array) dim(array)[along], 0))
  array(do.call(rbind, lapply(arrays, matrix, ncol = after)), shape)
}
