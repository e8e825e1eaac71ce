# Under the identity, square root or inverse link, a positive mean is a power of the linear
# predictor: see src/response/power-link.h. The likelihood is 0 unless the linear predictor is
# positive for every fitted observation.

link_powers <- c(identity = 1, sqrt = 2, inverse = -1)

# Adapts `base`, a family written for the log link, to a power link if one was chosen.
with_power_link <- function(base) {
  if (base$links[1] != "log" || !base$link %in% names(link_powers)) {
    return(base)
  }
  power <- link_powers[[base$link]]
  without_offset <- function(data) replace(data, "offset", list(0 * data$offset))
  start <- function(data) {
    on_log_scale <- base$start(without_offset(data))
    replace(on_log_scale, "eta", list(exp(on_log_scale$eta / power)))
  }
  # The mean is eta^power. If the power is positive, log(mean) tends to -Inf ("low") as eta falls to
  # 0, and to Inf ("high") as eta grows. A negative power reverses these two limits.
  sides <- if (power > 0) c("low", "high") else c("high", "low")
  family <- utils::modifyList(base, list(
    power = power, cost = base$cost + 25, start = start,
    eta_unit = function(eta) abs(eta / power), # the density is written for log(mean)
    scale = function(data) {
      typical <- exp(base$scale(without_offset(data))$centre / power)
      of_start <- location_scale(replace(data, "y", start(data)["eta"]))
      offset <- stats::weighted.mean(data$offset, data$frequency)
      list(centre = typical - offset, spread = max(typical, of_start$spread))
    },
    saturates = function(data) {
      list(low = logical(length(data$y)), high = base$saturates(data)[[sides[2]]])
    },
    reaches_boundary = function(data) base$saturates(data)[[sides[1]]]
  ))
  replace(family, "parameters", list(lapply(base$parameters, with_prior_data, without_offset)))
}

has_power_link <- function(family) family$power != 0

mean_equals_eta <- function(family) {
  family$link == "identity" && family$inverts_link && !has_power_link(family)
}
