# Shares the replicates of one design among processes. Each has its own seed, so any split gives the
# same results.

# Rounds are short enough for a progress bar, and long enough to be worth a fork.
replicates_per_task <- 25

run_replicates <- function(plan, truths, seeds, threads, progress) {
  on_workers <- has_future_plan(plan$model)
  workers <- if (on_workers) {
    min(future::nbrOfWorkers(), length(seeds))
  } else if (.Platform$OS.type == "unix" && requireNamespace("parallel", quietly = TRUE)) {
    if (is.na(threads)) free_cores() else threads
  } else {
    1
  }
  size <- if (workers == 1) 1 else min(replicates_per_task, ceiling(length(seeds) / workers))
  tasks <- unname(split(seq_along(seeds), (seq_along(seeds) - 1) %/% size))
  rounds <- unname(split(tasks, (seq_along(tasks) - 1) %/% workers))
  do.call(c, lapply(rounds, function(round) {
    work <- lapply(round, function(own) {
      list(plan = plan, truths = truths[own, , drop = FALSE], seeds = seeds[own])
    })
    done <- if (on_workers) {
      values_of_futures(lapply(work, launch_task, "run_task"))
    } else if (length(work) > 1) {
      in_forks(work)
    } else {
      lapply(work, run_task)
    }
    progress(max(unlist(round)))
    do.call(c, done)
  }))
}

run_task <- function(task) {
  lapply(seq_along(task$seeds), function(i) one_replicate(task$plan, task$truths[i, ], task$seeds[i]))
}

in_forks <- function(work) {
  done <- suppressWarnings(
    parallel::mclapply(work, run_task, mc.cores = length(work), mc.set.seed = FALSE)
  )
  for (one in done) {
    if (inherits(one, "try-error")) stop(attr(one, "condition"))
    if (is.null(one)) {
      abort("worker", "A process ended before it returned its replicates.",
            "It may have run out of memory. Try {.code threads = 1}.")
    }
  }
  done
}
