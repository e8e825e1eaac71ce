# This special value of `threads` means that the process that runs the chains will choose the number
# of threads. That process may be a parallel worker, and not the user's session.
automatic_threads <- structure(NA, class = "lqmc_any_threads")

check_threads <- function(threads) {
  threads <- threads %||% (if (!is_forked()) getOption("lqmc.threads")) %||% automatic_threads
  if (identical(threads, automatic_threads)) {
    return(threads)
  }
  check_count(threads, "threads", high = limits$chains)
}

default_threads <- function() {
  chosen <- check_threads(NULL)
  if (is.na(chosen)) usable_core_count() else chosen
}

usable_core_count <- function() {
  if (is_forked() || is_cluster_worker()) {
    return(1)
  }
  process$cores <- process$cores %||%
    min(process$capabilities[["processors"]], max(cgroup_cpu_quota(), 1))
  checking <- Sys.getenv(c("_R_CHECK_PACKAGE_NAME_", "_R_CHECK_LIMIT_CORES_"))
  allowed <- c(
    process$cores, limits$chains,
    leading_number(c(getOption("mc.cores"), Sys.getenv(core_count_env_vars))),
    if (!all(tolower(checking) %in% c("", "false"))) 2
  )
  max(1, floor(min(allowed[allowed > 0], na.rm = TRUE)))
}

core_count_env_vars <- c(
  "OMP_NUM_THREADS", "OMP_THREAD_LIMIT", "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "PBS_NUM_PPN",
  "NCPUS", "NSLOTS", "LSB_DJOB_NUMPROC"
)

# Parses the number at the start of each string. OMP_NUM_THREADS may be a list, such as "4,2".
leading_number <- function(text) suppressWarnings(as.numeric(sub("[^-0-9].*", "", text)))

# Tests whether this process was forked after the package was loaded.
is_forked <- function() Sys.getpid() != process$id

# Tests whether this process is a socket cluster worker or a mirai daemon. Other kinds of future
# worker need no test, because they set `mc.cores` to 1.
is_cluster_worker <- function() {
  any(startsWith(commandArgs(), "MASTER=")) || is_mirai_worker()
}

# A mirai daemon usually has mirai::daemon() on its command line. One that was started by hand is
# detected by mirai's on_daemon().
is_mirai_worker <- function() {
  isNamespaceLoaded("mirai") && (
    any(grepl("mirai::daemon(", commandArgs(), fixed = TRUE)) ||
      isTRUE(try_or_null(asNamespace("mirai")$on_daemon()))
  )
}

# Returns the CPU quota, as a number of processors, that Linux control groups (cgroups v1 or v2) set
# for this process. It is the smallest quota among the process's control group and that group's
# ancestors, or Inf if none has a quota.
cgroup_cpu_quota <- function(root = "") {
  read <- function(...) {
    file <- paste0(root, ...)
    if (file.access(file, 4) == 0) readLines(file, warn = FALSE) else character()
  }
  groups <- grep("^[0-9]+:(([^:]*,)?cpu(,[^:]*)?)?:", read("/proc/self/cgroup"), value = TRUE)
  steps <- strsplit(sub("^[^:]*:[^:]*:", "", groups), "/", fixed = TRUE)
  folders <- unique(unlist(lapply(steps, Reduce, f = file.path, accumulate = TRUE)))
  quotas <- vapply(folders, function(folder) {
    times <- leading_number(c(
      unlist(strsplit(read("/sys/fs/cgroup", folder, "/cpu.max"), " ", fixed = TRUE)),
      read("/sys/fs/cgroup/cpu", folder, "/cpu.cfs_quota_us"),
      read("/sys/fs/cgroup/cpu", folder, "/cpu.cfs_period_us")
    ))
    times[1] / times[2]
  }, 0)
  min(quotas[quotas > 0], Inf, na.rm = TRUE)
}
