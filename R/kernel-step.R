#' A decreasing step size
#'
#' The schedule \eqn{h_k = c_0 (c_1 + k)^{-1/3}} of Liu (2023). The constants are chosen so that the
#' run's first step size is `from` and its last is `to`. A burn-in uses `from`, and [extend()]
#' continues the same schedule.
#'
#' @param from,to Positive numbers: the first and last step sizes. `to` must not exceed `from`.
#' @param weighted `TRUE` weights each draw by its step size, in the summary and in [expectation()].
#' @return An object of class `lqmc_step_decay`, for the `step_size` of a [kernel][kernels].
#' @export
#' @examples
#' kernel <- kernel_ula(step_decay(0.5, 0.05, weighted = TRUE))
#' lqmc(model_double_well(), m = 14, kernel = kernel, seed = 1)
step_decay <- function(from, to, weighted = FALSE) {
  check_supplied("from", "to")
  from <- check_positive(from, "from")
  to <- check_positive(to, "to")
  if (to > from || to < from * 1e-30) {
    abort_argument("to", to, sprintf("from %g to `from`, which is %g", from * 1e-30, from))
  }
  structure(
    list(from = from, to = to, weighted = check_flag(weighted, "weighted")),
    class = "lqmc_step_decay"
  )
}

#' @export
format.lqmc_step_decay <- function(x, ...) {
  sprintf("%g to %g%s", x$from, x$to, if (x$weighted) ", weighted" else "")
}

#' @export
print.lqmc_step_decay <- function(x, ...) {
  cat("<lqmc_step_decay> ", format(x), "\n", sep = "")
  invisible(x)
}

step_schedule <- function(step, steps) {
  if (is.numeric(step)) {
    return(list(step = step, decay = 0, weighted = FALSE))
  }
  decay <- ((step$from / step$to)^3 - 1) / max(steps - 1, 1)
  list(step = step$from, decay = decay, weighted = step$weighted)
}

initial_step_size <- function(step) if (is.numeric(step)) step else step$from

step_size_at <- function(spec, iteration) {
  spec$step / (1 + spec$decay * (spec$steps_before + iteration - 1))^(1 / 3)
}

step_size_weights <- function(spec, iterations) if (spec$weighted) step_size_at(spec, iterations)
