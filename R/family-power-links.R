# Under the identity, square root or inverse link, a positive mean is a power of the linear
# predictor: see src/response/power-link.h. The likelihood is 0 unless that is positive in every
# fitted row.

link_powers <- c(identity = 1, sqrt = 2, inverse = -1)

# `base` is written for the log link.
with_power_link <- function(base) {
  if (base$links[1] != "log" || !base$link %in% names(link_powers)) {
    return(base)
  }
  power <- link_powers[[base$link]]
  without_offset <- function(data) replace(data, "offset", list(0 * data$offset))
  start <- function(data) {
    own <- base$start(without_offset(data))
    replace(own, "eta", list(exp(own$eta / power)))
  }
  # The sides of the log mean that eta nears as it falls to 0, and as it grows.
  sides <- if (power > 0) c("low", "high") else c("high", "low")
  family <- utils::modifyList(base, list(
    power = power, cost = base$cost + 25, start = start,
    scale = function(data) {
      typical <- exp(base$scale(without_offset(data))$centre / power)
      own <- location_scale(replace(data, "y", start(data)["eta"]))
      offset <- stats::weighted.mean(data$offset, data$frequency)
      list(centre = typical - offset, spread = max(typical, own$spread))
    },
    saturates = function(data) {
      list(low = logical(length(data$y)), high = base$saturates(data)[[sides[2]]])
    },
    reaches_boundary = function(data) base$saturates(data)[[sides[1]]]
  ))
  replace(family, "parameters", list(lapply(base$parameters, on_rows, without_offset)))
}

has_power_link <- function(family) family$power != 0

# The change in the mean's predictor `eta` that is a change of 1 under the family's first link.
link_unit <- function(family, eta) if (has_power_link(family)) abs(eta / family$power) else 1

is_linear_in_mean <- function(family) {
  family$link == "identity" && family$inverts_link && !has_power_link(family)
}
