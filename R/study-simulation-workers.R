# Shares the replicates of one design among processes. Each has its own seed, so any split gives the
# same results. `progress` is called with the number that are done.
run_replicates <- function(plan, truths, seeds, threads, progress) {
  task_of <- function(own) {
    list(
      plan = plan, truths = truths[own, , drop = FALSE], seeds = seeds[own], numbers = own,
      path = lqmc_capabilities()$path
    )
  }
  every <- seq_along(seeds)
  if (has_future_plan(plan$model)) {
    return(in_rounds(every, future::nbrOfWorkers(), progress, function(shares) {
      values_of_futures(lapply(lapply(shares, task_of), launch_task, "run_task"))
    }))
  }
  rest <- every[-seq_len(timed_replicates)]
  timed <- system.time(first <- run_task(task_of(setdiff(every, rest)), progress), gcFirst = FALSE)
  worthwhile <- timed[["elapsed"]] / timed_replicates * length(rest) > seconds_worth_sharing
  workers <- min(if (is.na(threads)) free_cores() else threads, length(rest))
  cluster <- if (worthwhile) start_cluster(workers)
  if (is.null(cluster)) {
    return(c(first, run_task(task_of(rest), progress)))
  }
  on.exit(stop_cluster(cluster))
  c(first, in_rounds(rest, tasks_per_process * length(cluster), progress, function(shares) {
    with_context(
      parallel::clusterApplyLB(cluster, lapply(shares, task_of), run_task), "worker",
      "A process failed before it returned its replicates; try `threads = 1`"
    )
  }))
}

# Other processes take about a second to start. So the first few replicates are run here, and the
# rest are shared only if they would take several times that.
timed_replicates <- 4
seconds_worth_sharing <- 3

run_task <- function(task, progress = identity) {
  saved <- options(lqmc.path = task$path)
  on.exit(options(saved))
  lapply(seq_along(task$seeds), function(i) {
    on.exit(progress(task$numbers[i]))
    one_replicate(task$plan, task$truths[i, ], task$seeds[i])
  })
}

# A worker reports only when its task ends, so a task has at most this many replicates.
replicates_per_task <- 16

# A process that ends early takes another task, and so does not wait for a slow replicate elsewhere.
tasks_per_process <- 4

# `run` takes a list of up to `tasks` sets of the replicates' `numbers`, and gives their results.
in_rounds <- function(numbers, tasks, progress, run) {
  tasks <- min(tasks, length(numbers))
  in_turns <- function(x, size) unname(split(x, (seq_along(x) - 1) %/% size))
  shares <- in_turns(numbers, min(replicates_per_task, ceiling(length(numbers) / tasks)))
  do.call(c, lapply(in_turns(shares, tasks), function(round) {
    on.exit(progress(max(unlist(round))))
    do.call(c, run(round))
  }))
}

# New R processes that have loaded this very build of the package; or NULL if they cannot. Forks
# would start sooner, but Windows and Positron have none, and one that crashes on another package's
# threads takes the session's temporary files with it.
start_cluster <- function(workers) {
  cluster <- if (workers > 1) unless_failing(parallel::makePSOCKcluster(workers))
  if (is.null(cluster)) {
    return(NULL)
  }
  loading <- bquote({
    .libPaths(.(.libPaths()))
    is.environment(loadNamespace("lqmc", .(dirname(getNamespaceInfo("lqmc", "path")))))
  })
  if (is.null(unless_failing(parallel::clusterCall(cluster, eval, loading, baseenv())))) {
    stop_cluster(cluster)
    return(NULL)
  }
  cluster
}

# A process that has died cannot be told to stop, and its connection must still be closed.
stop_cluster <- function(cluster) {
  for (i in seq_along(cluster)) {
    tryCatch(parallel::stopCluster(cluster[i]), error = function(error) close(cluster[[i]]$con))
  }
}
