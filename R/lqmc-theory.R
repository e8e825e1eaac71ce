#' The constants of the paper's error bound
#'
#' Theorem 4.1 of Liu (2023) bounds the error of LQMC by \eqn{C_1 n^{-1+\delta} + C_2 h^{1/2}} for
#' a potential that is \eqn{L}-smooth and \eqn{M}-strongly convex. This computes its constants and
#' checks its conditions.
#'
#' Here \eqn{\delta} is any small positive number. The chain contracts by the factor \eqn{\rho} at
#' each step, and the proof treats a draw as a function of its last `ell` steps. If a condition
#' fails, the theorem does not apply, although the sampler may still work well.
#'
#' \eqn{C_1} cannot be computed: it depends on the Hardy-Krause variation of the integrand after
#' `ell` steps, and on an unstated constant of the discrepancy bound. Of \eqn{C_2}, only the
#' term \eqn{(3\sqrt{2}/2)\,d\,L/M}{(3sqrt(2)/2) d L/M} is known before a run; the rest is
#' \eqn{\max_k \|\theta_k\| + E\|\theta\|}{max_k ||theta_k|| + E||theta||}.
#'
#' @param model A model from [model_linear()] or [model_logistic()].
#' @param step_size A positive number: \eqn{h}.
#' @param m A whole number: the run has \eqn{n = 2^m - 1} steps.
#' @return A list of class `lqmc_theory`: `L`, `M`, `max_step` (\eqn{2 / (L + M)}), `step_ok`, `rho`
#'   (\eqn{1 - hM}), `ell` (\eqn{\lceil \log_\rho(h) / 2 \rceil}{ceiling(log_rho(h) / 2)}, at least
#'   1), `gcd_m_ok` (\eqn{\gcd(m, n) = 1}{gcd(m, n) = 1}), `gcd_d_ell_ok` (\eqn{\gcd(d\ell, n) =
#'   1}{gcd(d ell, n) = 1}) and `c2_known`. Above `max_step`, `rho`, `ell` and `gcd_d_ell_ok` are
#'   `NA`.
#' @references Liu, S. (2023). Langevin quasi-Monte Carlo. \doi{10.48550/arXiv.2309.12664}
#' @export
#' @examples
#' lqmc_theory(model_logistic(cbind(1, scale(mtcars$wt)), mtcars$am), step_size = 0.001, m = 13)
lqmc_theory <- function(model, step_size, m) {
  check_supplied("model", "step_size", "m")
  model <- check_and_open_model(model)
  if (!inherits(model, c("lqmc_model_linear", "lqmc_model_logistic"))) {
    abort(
      "argument", "{.arg model} must come from {.fn model_linear} or {.fn model_logistic}.",
      "The theorem needs a smooth, strongly convex potential whose constants are known."
    )
  }
  step_size <- check_positive(step_size, "step_size")
  m <- check_m(m, driver_iid())
  bounds <- hessian_eigenvalue_bounds(model)
  largest <- bounds[["largest"]]
  smallest <- bounds[["smallest"]]
  max_step <- 2 / (largest + smallest)
  log_rho <- if (step_size <= max_step) log1p(-step_size * smallest) else NA_real_
  ell <- max(1, ceiling(log(step_size) / log_rho / 2))
  coprime <- function(k) if (isTRUE(k < 2^53)) gcd(k, 2^m - 1) == 1 else NA
  structure(
    list(
      L = largest, M = smallest, max_step = max_step, step_size = step_size, m = m,
      step_ok = step_size <= max_step, rho = exp(log_rho), ell = ell, gcd_m_ok = coprime(m),
      gcd_d_ell_ok = coprime(model$dim * ell),
      c2_known = 3 / sqrt(2) * model$dim * largest / smallest
    ),
    class = "lqmc_theory"
  )
}

#' @export
print.lqmc_theory <- function(x, ...) {
  holds <- function(ok) if (is.na(ok)) "not defined" else if (ok) "holds" else "fails"
  cat(
    sprintf("Theorem 4.1 at h = %g, n = 2^%d - 1", x$step_size, x$m),
    sprintf("  L = %.4g, M = %.4g, rho = %.6g, l = %g", x$L, x$M, x$rho, x$ell),
    sprintf("  h <= 2 / (L + M) = %.4g: %s", x$max_step, holds(x$step_ok)),
    sprintf("  gcd(m, n) = 1: %s", holds(x$gcd_m_ok)),
    sprintf("  gcd(d * ell, n) = 1: %s", holds(x$gcd_d_ell_ok)),
    sprintf(
      "  C2 = %.4g + max |theta_k| + E |theta|, of which the last two need a run", x$c2_known
    ),
    "  C1 cannot be computed: it needs the integrand's Hardy-Krause variation",
    sep = "\n"
  )
  invisible(x)
}
