#' @rdname kernels
#' @export
kernel_ula <- function(step_size = NULL, batch_size = NULL, batch_source = c("driver", "iid")) {
  # On a standard normal target, ULA with step size h inflates the sd by a factor of about
  # 1 + h / 4. Taking h to be 0.05 times MALA's tuned step size keeps that bias within 1%.
  new_kernel(
    "ula", "ULA", step_size,
    tuned_share = 0.05,
    batch_size = if (is.null(batch_size)) 0 else check_count(batch_size, "batch_size", 1, 2^20),
    batch_source = check_choice(batch_source, "batch_source", c("driver", "iid"))
  )
}
