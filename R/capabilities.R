limits <- list(
  m = 32, dim = 2^20, chains = 1024, stored_values = 2^28, matrix_values = 2^29, term_size = 32,
  categories = 200
)

path_names <- c("plain", "avx2", "avx512")

process <- new.env(parent = emptyenv())

.onLoad <- function(libname, pkgname) { # nolint: object_name_linter.
  process$id <- Sys.getpid()
  process$capabilities <- .Call(c_capabilities)
  setHook(packageEvent("marginaleffects", "onLoad"), admit_to_marginaleffects)
  if (isNamespaceLoaded("marginaleffects")) admit_to_marginaleffects()
}

#' The instruction set and threads in use
#'
#' The numerical core is compiled as plain C and, on x86-64 outside Windows, for AVX2 and AVX-512.
#' The widest that the processor has is used. `options(lqmc.path = "plain")`, or the environment
#' variable `LQMC_PATH`, forces a narrower one. The paths agree to rounding.
#'
#' `options(lqmc.threads = )` sets the default number of threads, which is otherwise 2. A forked
#' process, as in [parallel::mclapply()], always uses one, because OpenMP can hang there.
#'
#' @return A list: `path`, the path in use; `paths`, all that this machine can run; and `openmp`,
#'   whether the package was built with threads.
#' @export
#' @examples
#' lqmc_capabilities()
lqmc_capabilities <- function() {
  list(
    path = path_names[path_index() + 1],
    paths = path_names[seq_len(process$capabilities[["path"]] + 1)],
    openmp = process$capabilities[["threads"]] == 1
  )
}

path_index <- function() {
  wanted <- getOption("lqmc.path") %||% Sys.getenv("LQMC_PATH")
  widest <- process$capabilities[["path"]]
  if (identical(wanted, "")) {
    return(widest)
  }
  min(widest, match(check_choice(wanted, "lqmc.path", path_names), path_names) - 1)
}

check_threads <- function(threads) {
  check_count(threads %||% getOption("lqmc.threads", 2), "threads", high = limits$chains)
}

usable_threads <- function(threads) if (Sys.getpid() == process$id) threads else 1
