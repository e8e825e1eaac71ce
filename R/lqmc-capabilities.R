#' The instruction set and threads in use
#'
#' The C code is compiled both without and with SIMD instructions: NEON on 64-bit ARM, such as Apple
#' silicon, and AVX2 on x86-64. Outside Windows, it is also compiled for AVX-512. Each of these
#' versions is called a path, and lqmc uses the fastest one that your processor supports. To choose
#' another, set `options(lqmc.path = "plain")` or the environment variable `LQMC_PATH`. The paths
#' differ only by rounding error.
#'
#' @section Threads:
#' A function's `threads` argument is used if you give it. Otherwise, a process that was forked
#' after lqmc was loaded, as by [parallel::mclapply()], uses one thread. Any other process uses
#' `options(lqmc.threads = )`. If that is not set, the number of threads is the smallest of:
#'
#' * the processors that R may use, and a container's quota of them;
#' * `getOption("mc.cores")`, `OMP_NUM_THREADS` and `OMP_THREAD_LIMIT`;
#' * the cores that Slurm, PBS, Grid Engine or LSF has given the job;
#' * 2 under `R CMD check`;
#' * 1 on a worker of future or mirai, or of a cluster from [parallel::makeCluster()].
#'
#' Each thread runs several chains at once, so the default 16 chains use at most 4 threads. Short
#' runs, and models whose gradient is computed in R, use one. The draws never depend on the number
#' of threads.
#'
#' @return A list with the `path` in use, all the `paths` that this machine can run, the default
#'   number of `threads`, and `openmp`. The last says whether the package can use threads, and is
#'   always `TRUE`.
#' @export
#' @examples
#' lqmc_capabilities()
lqmc_capabilities <- function() {
  vector <- if (process$capabilities[["neon"]] == 1) "neon" else "avx2"
  paths <- c("plain", vector, "avx512")[seq_len(process$capabilities[["path"]] + 1)]
  list(path = paths[simd_index() + 1], paths = paths, openmp = TRUE, threads = default_threads())
}
