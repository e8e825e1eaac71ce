#' @rdname kernels
#' @export
kernel_underdamped <- function(step_size = NULL, ..., leapfrogs = NULL, persistence = NULL) {
  check_dots_empty(...)
  kernel <- new_kernel(
    "underdamped", "Underdamped Langevin", step_size, tuned_share = 1, adjusted = TRUE
  )
  if (!is.null(persistence) && !(is_number(persistence) && persistence >= 0 && persistence < 1)) {
    abort_argument("persistence", persistence, "a number from 0 up to, but not including, 1")
  }
  usual <- if (!is_tuned(kernel)) list(leapfrogs = 8, persistence = 0.5)
  kernel$leapfrogs <- if (is.null(leapfrogs)) {
    usual$leapfrogs
  } else {
    check_count(leapfrogs, "leapfrogs", high = 1024)
  }
  kernel$persistence <- if (is.null(persistence)) usual$persistence else as.numeric(persistence)
  kernel
}
