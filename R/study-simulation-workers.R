# Runs the replicates of one design, in parallel if that is worthwhile. Each replicate has its own
# seed, so the results do not depend on how the replicates are divided among workers. The function
# `progress` is called with the number of replicates that have finished.
run_replicates <- function(plan, truths, seeds, threads, progress) {
  task_of <- function(numbers) {
    list(
      plan = plan, truths = truths[numbers, , drop = FALSE], seeds = seeds[numbers],
      numbers = numbers, path = lqmc_capabilities()$path
    )
  }
  every <- seq_along(seeds)
  if (has_future_plan(plan$model)) {
    return(run_in_batches(every, future::nbrOfWorkers(), progress, function(batches) {
      values_of_futures(lapply(lapply(batches, task_of), launch_task, "run_task"))
    }))
  }
  rest <- every[-seq_len(timed_replicates)]
  timed <- system.time(first <- run_task(task_of(setdiff(every, rest)), progress), gcFirst = FALSE)
  worthwhile <- timed[["elapsed"]] / timed_replicates * length(rest) > min_parallel_seconds
  workers <- min(if (is.na(threads)) usable_core_count() else threads, length(rest))
  cluster <- if (worthwhile) start_cluster(workers)
  if (is.null(cluster)) {
    return(c(first, run_task(task_of(rest), progress)))
  }
  on.exit(stop_cluster(cluster))
  c(first, run_in_batches(rest, tasks_per_process * length(cluster), progress, function(batches) {
    with_context(
      parallel::clusterApplyLB(cluster, lapply(batches, task_of), run_task), "worker",
      "A process failed before it returned its replicates; try `threads = 1`"
    )
  }))
}

# Worker processes take about a second to start. So the first few replicates are timed in this
# process, and workers are used only if the rest would take several seconds.
timed_replicates <- 4
min_parallel_seconds <- 3

run_task <- function(task, progress = identity) {
  saved <- options(lqmc.path = task$path)
  on.exit(options(saved))
  lapply(seq_along(task$seeds), function(i) {
    on.exit(progress(task$numbers[i]))
    run_replicate_catching_errors(task$plan, task$truths[i, ], task$seeds[i])
  })
}

# The most replicates in one task. It is small because progress is reported only when tasks end.
replicates_per_task <- 16

# Several tasks per worker balance the load: a worker that finishes early takes another task.
tasks_per_process <- 4

# Splits the replicates, whose indices are `numbers`, into batches. The batches are run in rounds of
# up to `tasks` batches, and progress is reported after each round. The function `run` takes the
# list of one round's batches and returns their results.
run_in_batches <- function(numbers, tasks, progress, run) {
  tasks <- min(tasks, length(numbers))
  in_turns <- function(x, size) unname(split(x, (seq_along(x) - 1) %/% size))
  batches <- in_turns(numbers, min(replicates_per_task, ceiling(length(numbers) / tasks)))
  do.call(c, lapply(in_turns(batches, tasks), function(round) {
    on.exit(progress(max(unlist(round))))
    do.call(c, run(round))
  }))
}

# Starts a socket cluster of R processes that load this same build of the package, or returns NULL
# if that fails. Forked processes would start sooner, but Windows and Positron do not support them.
# Also, another package's threads can crash a forked process, and the crash deletes the session's
# temporary files.
start_cluster <- function(workers) {
  cluster <- if (workers > 1) try_or_null(parallel::makePSOCKcluster(workers))
  if (is.null(cluster)) {
    return(NULL)
  }
  loading <- bquote({
    .libPaths(.(.libPaths()))
    is.environment(loadNamespace("lqmc", .(dirname(getNamespaceInfo("lqmc", "path")))))
  })
  if (is.null(try_or_null(parallel::clusterCall(cluster, eval, loading, baseenv())))) {
    stop_cluster(cluster)
    return(NULL)
  }
  cluster
}

# Workers are stopped one at a time, because stopCluster() fails if a worker has died. The
# connection to a dead worker must still be closed.
stop_cluster <- function(cluster) {
  for (i in seq_along(cluster)) {
    tryCatch(parallel::stopCluster(cluster[i]), error = function(error) close(cluster[[i]]$con))
  }
}
