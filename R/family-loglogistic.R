family_loglogistic <- function(spec) log_location_scale_family(spec, "loglogistic")
