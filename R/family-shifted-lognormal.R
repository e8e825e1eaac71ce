# The shifted lognormal family stores one summary of the fitted data in `data_constants`: the
# smallest response, which is the upper bound of the shift `ndt` (non-decision time).
family_shifted_lognormal <- function(spec) {
  least <- spec$data_constants %||% 1
  shifted <- function(data) replace(data, "y", list(log(pmax(data$y, least) - least / 2)))
  new_family(
    spec, "identity", "shifted_lognormal", cost = 45, log_concave = TRUE,
    read = function(y, column) read_positive(y, column, zeros = "exgaussian"),
    data_constants = function(data, ...) min(data$upper %||% data$y),
    support = c(0, Inf), tail_cost = 400,
    constant = function(data) -log(2 * pi) / 2, inverts_link = FALSE, in_mean = c("sigma", "ndt"),
    # The default priors are scaled by the sd of log(y - ndt), with `ndt` at half the smallest
    # response. That sd grows as `ndt` nears the smallest response, so at least 1 is used.
    scale = function(data) {
      scale <- location_scale(shifted(data))
      list(centre = scale$centre, spread = max(1, scale$spread))
    },
    start = function(data) {
      list(eta = shifted(data)$y, parameters = list(sigma = 1, ndt = least / 2))
    },
    parameters = list(
      sigma = sigma_parameter(),
      ndt = new_parameter("logit", "prior_aux", function(...) prior_flat(), ceiling = least)
    ),
    scaling = -2, encode = function(data) list(extra = data$y)
  )
}
