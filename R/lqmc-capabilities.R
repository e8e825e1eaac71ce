#' The instruction set and threads in use
#'
#' The numerical core is compiled as plain C and for the processor's vectors: NEON on 64-bit ARM,
#' such as Apple silicon; AVX2 on x86-64; and there, outside Windows, AVX-512 too. The widest that
#' the processor has is used. `options(lqmc.path = "plain")`, or the environment variable
#' `LQMC_PATH`, forces a narrower one. The paths agree to rounding.
#'
#' @section Threads:
#' The `threads` argument of a function is used as given. Without it a process that was forked after
#' lqmc was loaded, as in [parallel::mclapply()], uses one thread, and any other uses
#' `options(lqmc.threads = )`. Without that too, the number is the least of:
#'
#' * the processors that R may run on, and a container's quota of them;
#' * `getOption("mc.cores")`, `OMP_NUM_THREADS` and `OMP_THREAD_LIMIT`;
#' * the cores that Slurm, PBS, Grid Engine or LSF has given the job;
#' * 2 under `R CMD check`;
#' * 1 on a worker of future or mirai, or of a cluster from [parallel::makeCluster()].
#'
#' A thread takes whole vectors of chains, so the default 16 chains keep 4 threads busy. Short runs,
#' and models whose gradient is computed by R, use one. The draws never depend on the number.
#'
#' @return A list: `path`, the path in use; `paths`, all that this machine can run; `threads`, the
#'   default number of threads; and `openmp`, whether the package has threads, which it always does,
#'   with or without OpenMP.
#' @export
#' @examples
#' lqmc_capabilities()
lqmc_capabilities <- function() {
  vector <- if (process$capabilities[["neon"]] == 1) "neon" else "avx2"
  paths <- c("plain", vector, "avx512")[seq_len(process$capabilities[["path"]] + 1)]
  list(path = paths[simd_index() + 1], paths = paths, openmp = TRUE, threads = default_threads())
}
