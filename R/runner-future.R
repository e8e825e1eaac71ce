# Tests whether the user has set a parallel future::plan() that can run this model. The future
# package is never loaded here, since setting a plan would already have loaded it. A model that is
# not `portable` cannot be sent to another process, so it can run only in forked processes.
has_future_plan <- function(model) {
  isNamespaceLoaded("future") && !inherits(future::plan(), "sequential") &&
    (model$abilities$portable || inherits(future::plan(), "multicore"))
}

# Splits the chains among the future workers and merges the results. A chain's random stream depends
# only on its index, so any split gives the same draws.
run_on_workers <- function(call) {
  unit <- if (call$lone_chains || call$model$abilities$calls_r) 1 else 4
  units <- (seq_len(call$chains) - 1) %/% unit
  workers <- min(future::nbrOfWorkers(), max(units) + 1)
  groups <- unname(split(seq_len(call$chains), floor(units * workers / (max(units) + 1))))
  call$model <- model_for_worker(call$model)
  merge_runs(values_of_futures(lapply(groups, launch_chains_on_worker, call = call)))
}

# Collects the values of `futures`. R evaluates that argument lazily, so the futures are not
# launched until this function has set the option and the error handler below.
values_of_futures <- function(futures) {
  # The data may exceed future's default limit on the size of what is sent to a worker.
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

# Returns the model as it is sent to a worker. A model written in R must carry the objects that its
# functions refer to. Any other model needs only the fields that the C code reads.
model_for_worker <- function(model) {
  if (model$abilities$calls_r && model$abilities$portable) {
    return(close_model(model))
  }
  model[c("dim", "cost", "before_effects", "layout")]
}

launch_chains_on_worker <- function(chains, call) {
  call$chains <- length(chains)
  call$first_chain <- chains[1]
  call$state <- call$state[, chains, drop = FALSE]
  call$noise <- call$noise[, chains, drop = FALSE]
  launch_task(call, "run_worker_chains")
}

# Starts a future that calls the lqmc function called `name` on `task`.
launch_task <- function(task, name) {
  future::future(
    bquote(asNamespace("lqmc")[[.(name)]](task)),
    substitute = FALSE, envir = baseenv(), globals = list(task = task), seed = NULL
  )
}

run_worker_chains <- function(call) {
  call$model <- open_model(call$model)
  run_in_process(call)
}

merge_runs <- function(runs) {
  run <- runs[[1]]
  for (name in setdiff(names(run)[lengths(run) > 0], "weight")) {
    along <- if (name == "draws") 2
    run[[name]] <- bind_arrays(lapply(runs, `[[`, name), along)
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
