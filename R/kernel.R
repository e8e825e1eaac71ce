#' Langevin and Hamiltonian kernels
#'
#' A kernel is the rule for one step of a chain. Below, the potential \eqn{U} is the negative log
#' density, \eqn{h} is the step size, and \eqn{\xi} is standard normal noise.
#'
#' * `kernel_ula()` is the unadjusted Langevin algorithm (ULA) of Liu (2023):
#'   \eqn{\theta' = \theta - h \nabla U(\theta) + \sqrt{2h} \xi}{x' = x - h U'(x) + sqrt(2h) xi}.
#'   It has a bias that grows with \eqn{h}.
#' * `kernel_mala()` is the Metropolis-adjusted Langevin algorithm (MALA). It proposes the same move
#'   and applies a Metropolis test, so it has no step-size bias.
#' * `kernel_leimkuhler()` is ULA with the average of two successive noises (Leimkuhler and
#'   Matthews, 2013). It costs no more than ULA, and has no bias for a Gaussian target.
#' * `kernel_underdamped()` is generalised Hamiltonian Monte Carlo, or underdamped Langevin. Each
#'   step partly refreshes a momentum, to \eqn{\alpha p + \sqrt{1-\alpha^2}\,\xi}{alpha p + sqrt(1 -
#'   alpha^2) xi}. It then takes several leapfrog steps, and applies a Metropolis test. In many
#'   dimensions it needs far fewer gradients than MALA.
#'
#' The two kernels with a Metropolis test need the model's potential as well as its gradient.
#'
#' @section Giving a step size:
#' A step size that you give is used exactly. There is then no preconditioning, and the estimates
#' are plain averages, unless you set `precondition` or `control_variates` to `TRUE`: see
#' [sampler_settings]. The bias of an unadjusted kernel is not measured, so the summary's `error` is
#' `NA`.
#'
#' With `step_size = NULL` the kernel is *tuned*: warm-up finds a preconditioner and a step size.
#' The bias of an unadjusted kernel is then measured by a second run at half the step size.
#'
#' @section The default kernel:
#' By default, [lqmc()] chooses among kernels that have no step-size bias. It uses tuned MALA if the
#' posterior allows a large step size, and otherwise Hamiltonian Monte Carlo. If few parameters
#' remain after it has integrated out what it can, it often uses importance sampling instead. For a
#' multimodal posterior, that has a mixture proposal. You cannot select those two samplers yourself.
#'
#' @param step_size A positive number, a schedule from [step_decay()], or `NULL` to tune it.
#' @param batch_size A whole number: the size of a minibatch, for stochastic gradient Langevin
#'   dynamics (SGLD). `NULL` uses all the observations. Minibatches are drawn without replacement.
#'   They work for [model_linear()], [model_logistic()], and binomial and Poisson formulas without
#'   random effects. A tuned kernel reduces their noise with a control variate.
#' @param batch_source A string. `"driver"` chooses the minibatch with further columns of the
#'   driver, as the paper describes. `"iid"` uses pseudo-random numbers.
#' @param leapfrogs A whole number: the leapfrog steps in each step of the chain. `NULL` means 8 if
#'   you give a step size, and is otherwise tuned.
#' @param persistence A number that is at least 0 and below 1: \eqn{\alpha}, the proportion of the
#'   momentum that is kept. `NULL` means 0.5 if you give a step size, and is otherwise tuned.
#' @param ... Must be empty.
#' @concept HMC
#' @return An object of class `lqmc_kernel`, for the `kernel` argument of [lqmc()].
#' @references
#' Liu, S. (2023). Langevin quasi-Monte Carlo. \doi{10.48550/arXiv.2309.12664}
#'
#' Leimkuhler, B. and Matthews, C. (2013). Rational construction of stochastic numerical methods
#' for molecular sampling. \doi{10.1093/amrx/abs010}
#' @seealso `vignette("design", package = "lqmc")` for the mathematics.
#' @name kernels
#' @examples
#' kernel_ula(0.001, batch_size = 10)
#' lqmc(model_double_well(), m = 12, kernel = kernel_mala(0.5), seed = 1)
NULL

# Creates a kernel. Warm-up finds a step size for MALA, and `tuned_share` is the fraction of that
# step size that this kernel uses.
new_kernel <- function(kind, name, step_size, tuned_share, adjusted = FALSE, batch_size = 0,
                       batch_source = "driver") {
  if (!is.null(step_size) && !inherits(step_size, "lqmc_step_decay")) {
    step_size <- check_positive(step_size, "step_size")
  }
  structure(
    list(
      kind = kind, name = name, step_size = step_size, tuned_share = tuned_share,
      adjusted = adjusted, batch_size = batch_size, batch_source = batch_source
    ),
    class = "lqmc_kernel"
  )
}

check_kernel <- function(kernel) {
  check_class(kernel, "kernel", "lqmc_kernel", "a kernel such as `kernel_ula(0.001)`")
}

# Returns whether the kernel is left for warm-up to tune, because the user gave no step size.
is_tuned <- function(kernel) is.null(kernel$step_size)

# Returns whether the kernel is an importance-weighted sampler. Such a kernel has no step size, and
# its estimates average every proposal with its importance weight.
is_importance_weighted <- function(kernel) isTRUE(kernel$kind %in% c("independent", "mixture"))

has_tuned_step <- function(kernel) is_tuned(kernel) && !is_importance_weighted(kernel)

# Returns whether a run also estimates the kernel's discretisation bias, by sampling with half the
# step size. This is done for a kernel that has a tuned step size and no Metropolis test.
estimates_step_size_bias <- function(kernel) is_tuned(kernel) && !kernel$adjusted

# Returns the number of uniforms that one step of the kernel takes from the driver.
uniform_dim <- function(kernel, model) {
  model$dim + kernel$adjusted + 3 * (kernel$kind == "mixture") +
    if (kernel$batch_source == "driver") kernel$batch_size else 0
}

# Returns the kernel's settings as the list that C reads. A decreasing step size reaches its final
# value after `steps` steps. `motion` is the list of settings that warm-up tuned, such as the step
# size and the number of leapfrog steps. They are used where the user gave none.
kernel_spec <- function(kernel, steps, motion = NULL) {
  step <- kernel$step_size %||% motion$step
  # Tuned MALA equals the underdamped kernel with one leapfrog step and no persistence. It is run in
  # that form so that failed proposals can be retried with shorter steps.
  retries <- if (kernel$adjusted && has_tuned_step(kernel)) motion$retries %||% 0 else 0
  c(
    list(
      kind = if (retries > 0) "underdamped" else kernel$kind, retries = retries,
      batch_size = kernel$batch_size, steps_before = 0, gradient_only = FALSE,
      exact_for_normal = kernel$adjusted && is_tuned(kernel),
      drift_limit = if (is_tuned(kernel)) 3 / sqrt(step) else Inf,
      leapfrogs = kernel$leapfrogs %||% motion$leapfrogs %||% 1,
      persistence = kernel$persistence %||% motion$persistence %||% 0,
      stretch = motion$stretch, mixture = motion$mixture
    ),
    step_schedule(step, steps)
  )
}

#' @export
format.lqmc_kernel <- function(x, ...) {
  if (is_tuned(x) && !has_tuned_step(x)) {
    return(x$name)
  }
  step <- if (is_tuned(x)) "a tuned step" else paste("step", format(x$step_size, digits = 4))
  paste0(
    x$name, " with ", step, if (x$batch_size > 0) paste(", batches of", x$batch_size),
    if (!is.null(x$leapfrogs)) paste0(", ", x$leapfrogs, " leapfrogs")
  )
}

#' @export
print.lqmc_kernel <- function(x, ...) {
  cat("<lqmc_kernel> ", format(x), "\n", sep = "")
  invisible(x)
}
