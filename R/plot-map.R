# The panels of an effects plot that map a car() term.

# Returns the terms that have polygons, among those of the linear predictors that the plot shows.
mapped_terms <- function(setting) {
  design <- fit_response(setting$fit, setting$r)
  terms <- keep_predictors(design, setting$design$kept$predictors)$terms
  terms <- Filter(function(term) !is.null(term[["spec"]]$polygons), terms)
  if (!is.null(setting$family$categories) && is.null(setting$dpar)) terms <- list()
  names(terms) <- vapply(terms, function(term) source_variables(design, term$group)[1], "")
  terms[!duplicated(names(terms))]
}

# Returns a panel like that of surface_panel(), whose `curves` has a row for each vertex. Each area
# shows its expected response under condition `k`. `name` is the data's variable for the areas.
map_panel <- function(term, name, setting, k) {
  design <- fit_response(setting$fit, setting$r)
  rows <- repeated_row_data_frame(held_covariates(setting, k), length(term$keys))
  rows[[name]] <- if (is.numeric(design$prototypes[[name]])) as.numeric(term$keys) else term$keys
  setting$re_form <- re_form_for_groups(design, name)
  heights <- effect_estimates(setting, rows, intervals = FALSE)
  polygons <- term$spec$polygons
  vertices <- data.frame(
    value = polygons$x, y = polygons$y, series = "", panel = name,
    height = heights[match(polygons$area, term$keys)], ring = polygons$ring
  )
  list(
    curves = vertices, points = vertices[0, c("value", "y", "series", "panel")], surface = TRUE,
    grid = list(pair = c(name, ""), discrete = c(FALSE, FALSE), values = range(polygons$x))
  )
}
