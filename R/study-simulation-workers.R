# Shares the replicates of one design among processes. Each has its own seed, so any split gives the
# same results. `progress` is called with the number that are done.
run_replicates <- function(plan, truths, seeds, threads, progress) {
  task_of <- function(own) {
    list(plan = plan, truths = truths[own, , drop = FALSE], seeds = seeds[own])
  }
  every <- seq_along(seeds)
  if (has_future_plan(plan$model)) {
    return(on_future_workers(task_of, every, progress))
  }
  can_fork <- .Platform$OS.type == "unix" && requireNamespace("parallel", quietly = TRUE)
  workers <- min(if (is.na(threads)) free_cores() else threads, length(seeds))
  if (!can_fork || workers == 1) {
    return(run_task(task_of(every), progress))
  }
  shares <- unname(split(every, every %% workers))
  do.call(c, in_forks(lapply(shares, task_of), progress))[order(unlist(shares))]
}

run_task <- function(task, progress = identity) {
  lapply(seq_along(task$seeds), function(i) {
    on.exit(progress(i))
    one_replicate(task$plan, task$truths[i, ], task$seeds[i])
  })
}

# A worker reports only when its task ends, so this many make a task.
replicates_per_future <- 25

on_future_workers <- function(task_of, every, progress) {
  workers <- min(future::nbrOfWorkers(), length(every))
  size <- min(replicates_per_future, ceiling(length(every) / workers))
  tasks <- unname(split(every, (every - 1) %/% size))
  do.call(c, lapply(unname(split(tasks, (seq_along(tasks) - 1) %/% workers)), function(round) {
    on.exit(progress(max(unlist(round))))
    do.call(c, values_of_futures(lapply(lapply(round, task_of), launch_task, "run_task")))
  }))
}

# A fork soon copies all of R's memory, so each is made once. It reports a replicate by adding a
# byte to a file.
in_forks <- function(tasks, progress) {
  tally <- tempfile("lqmc-replicates")
  file.create(tally)
  report <- function(done) cat(".", file = tally, append = TRUE)
  jobs <- Map(function(task, name) {
    parallel::mcparallel(run_task(task, report), name, mc.set.seed = FALSE)
  }, tasks, as.character(seq_along(tasks)))
  done <- list()
  waiting <- function() Filter(function(job) !job$name %in% names(done), jobs)
  on.exit({
    for (job in waiting()) tools::pskill(job$pid)
    if (length(waiting()) > 0) suppressWarnings(parallel::mccollect(waiting()))
    unlink(tally)
  })
  while (length(waiting()) > 0) {
    ended <- suppressWarnings(parallel::mccollect(waiting(), wait = FALSE, timeout = 0.2))
    done <- c(done, ended)
    lapply(ended, check_fork_result)
    progress(file.size(tally))
  }
  unname(done[as.character(seq_along(tasks))])
}

check_fork_result <- function(result) {
  if (inherits(result, "try-error")) stop(attr(result, "condition"))
  if (is.null(result)) {
    abort("worker", "A process ended before it returned its replicates.",
          "It may have run out of memory. Try {.code threads = 1}.")
  }
}
