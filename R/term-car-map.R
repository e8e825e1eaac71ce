# Reads the map of a car() term, which says which areas are neighbours.

# Returns the non-zero entries of the symmetric matrix of neighbours' weights, with the areas'
# `labels` and any `polygons`, from read_polygons(). `group` names the variable of the areas.
read_map <- function(map, polygons, group) {
  refuse <- matrix_refusal("map", group, "data")
  if (inherits(map, "listw")) map <- map$neighbours
  if (is_polygons(map)) polygons <- map
  polygons <- if (!is.null(polygons)) read_polygons(polygons, group, refuse)
  entries <- if (is_polygons(map)) {
    touching_polygons(polygons)
  } else if (is.list(map) && !is.data.frame(map)) {
    read_neighbour_list(map, refuse)
  } else {
    named_sparse_entries(map, refuse)
  }
  fields <- c("first", "second", "weights")
  entries[fields] <- lapply(entries[fields], `[`, entries$first != entries$second)
  if (length(entries$first) == 0) refuse("has no neighbours.", "Use {.code (1 | {group})}.")
  if (any(entries$weights < 0)) {
    refuse("has negative weights.", "Give 1 for neighbours, and 0 for other pairs.")
  }
  # Rows that were divided by their sums, as spdep::nb2mat() gives them, stand for equal weights.
  if (all(abs(entries$weights * tabulate(entries$first)[entries$first] - 1) < 1e-3)) {
    entries$weights[] <- 1
  }
  check_sparse_symmetric(matrix_from_entries(entries), entries$labels, refuse)
  lacking <- setdiff(entries$labels, polygons$area %||% entries$labels)
  if (length(lacking) > 0) refuse("has no polygon for {.val {lacking}}.")
  c(entries, list(polygons = polygons))
}

# Reads a list with the indices or names of each area's neighbours. spdep marks an island with a 0.
read_neighbour_list <- function(map, refuse) {
  labels <- attr(map, "region.id") %||% names(map)
  if (length(labels) != length(map) || anyNA(labels) || anyDuplicated(labels)) {
    refuse("needs a different name for each area.")
  }
  labels <- level_labels(labels)
  listed <- lapply(unclass(map), function(x) {
    if (is_text(x)) match_levels(x, labels) else if (is.numeric(x) || is.null(x)) x else NA
  })
  second <- unlist(listed, use.names = FALSE)
  first <- rep(seq_along(map), lengths(listed))
  wrong <- labels[first[!second %in% 0:length(map)]]
  if (length(wrong) > 0) refuse("gives {.val {wrong[1]}} a neighbour that is not one of its areas.")
  kept <- second > 0 & !duplicated(first + as.numeric(length(map)) * second)
  list(
    size = length(map), first = first[kept], second = as.integer(second[kept]),
    weights = rep(1, sum(kept)), labels = labels
  )
}

is_polygons <- function(x) {
  inherits(x, "sf") ||
    (is.list(x) && !is.data.frame(x) && length(x) > 0 && all_are(x, function(one) NCOL(one) == 2))
}

# Reads an sf data frame, or a named list of two-column matrices in which a row of NA separates the
# parts of an area, as in mgcv. Returns a data frame of vertices: `area`, `ring`, `x` and `y`.
read_polygons <- function(polygons, group, refuse) {
  if (!is_polygons(polygons)) {
    refuse("has {.arg polygons} that are neither an sf data frame nor a list of coordinates.")
  }
  labels <- names(polygons)
  if (inherits(polygons, "sf")) {
    labels <- unclass(polygons)[[group]] %||% row.names(polygons)
    polygons <- lapply(unclass(unclass(polygons)[[attr(polygons, "sf_column")]]), function(shape) {
      rings <- rapply(unclass(shape), function(ring) c(t(ring[, 1:2]), NA, NA), how = "unlist")
      matrix(as.numeric(rings), ncol = 2, byrow = TRUE)
    })
  }
  if (is.null(labels) || anyNA(labels) || anyDuplicated(labels)) {
    refuse("needs a different name for each polygon.")
  }
  points <- do.call(rbind, lapply(unname(polygons), function(x) rbind(unname(as.matrix(x)), NA)))
  vertices <- data.frame(
    area = rep(level_labels(labels), 1 + vapply(polygons, nrow, 0)),
    ring = cumsum(is.na(points[, 1])), x = points[, 1], y = points[, 2]
  )
  vertices[!is.na(vertices$x), ]
}

# Returns the entries of the map in which areas are neighbours if they have a vertex in common.
touching_polygons <- function(polygons) {
  labels <- unique(polygons$area)
  unit <- max(diff(range(polygons$x)), diff(range(polygons$y))) / 1e9
  vertex <- paste(
    round((polygons$x - polygons$x[1]) / unit), round((polygons$y - polygons$y[1]) / unit)
  )
  incidence <- sparse_matrix(
    match(vertex, vertex), match(polygons$area, labels), 1, length(vertex), length(labels)
  )
  c(nonzero_entries(Matrix::crossprod(incidence) > 0), list(labels = labels))
}
