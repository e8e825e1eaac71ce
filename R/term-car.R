# The term car(W, gr, type) has an effect for each area of a map: see term-car-map.R. The intrinsic
# conditional autoregression (ICAR) penalises the differences between neighbours. Its effects sum to
# zero in each connected component, and are scaled to a typical variance of 1 there. An island has
# an independent effect (Freni-Sterrantino and others, 2018, doi:10.1016/j.sste.2018.04.002).
term_icar <- function() {
  sparse_term_kind(
    icar_precision_matrix,
    configure = function(written, options, frame) {
      map <- read_map(options[["W"]], options[["polygons"]], written$group)
      replace(written, c("keys", "levels", "columns", "spec"), list(
        map$labels, key_labels(map$labels), "car", c(map, scaled_icar_structure(map))
      ))
    },
    effect_names = function(written) {
      with_latent_names(term_group()$effect_names(written), written, icar_sum_count(written))
    },
    set_levels = check_known_levels("map"), unseen = refuse_unknown_levels("map"),
    note = function(written, design) car_note(written, "intrinsic CAR"),
    describe = function(written, design) describe_car(written, "a scaled intrinsic CAR model")
  )
}

# In the BYM2 model, an area's effect is its latent ICAR effect plus an independent effect: see
# src/term/bym.h. The levels are the areas, then the ICAR effects, then their partial sums.
term_bym2 <- function() {
  utils::modifyList(term_icar(), list(
    hyperparameters = function(written) {
      name <- sprintf("rho_%s__%s", safe_label(written$group), effect_labels(written))
      bind_variable_tables(list(
        term_group()$hyperparameters(written),
        new_variables(name, bounds = bound_codes[["probability"]], section = "spatial fraction")
      ))
    },
    effect_names = function(written) {
      count <- length(written$keys) + icar_sum_count(written)
      with_latent_names(term_group()$effect_names(written), written, count)
    },
    default_priors = function(written, spread, unit, ...) {
      cbind(prior_table(prior_exponential(spread / unit), 1), prior_table(prior_beta(1, 1), 1))
    },
    marginals = function(term) NULL, notes = function(term) NULL,
    log_constant = function(term) {
      log_prior_normaliser(term$priors, 0, c(Inf, 1)) - length(term$effects) * log(2 * pi) / 2
    },
    start = function(term, rows, unit) c(log(unit / 2 / rows$spread), 0),
    precision = bym2_precision, level_precision = bym2_level_precision,
    correlate = function(written, design, values, normals) {
      areas <- seq_along(written$keys)
      spatial <- sqrt(values[2]) *
        normals_with_precision(icar_precision_matrix(written), normals[-areas, , drop = FALSE])
      rbind(cbind(spatial[areas] + sqrt(1 - values[2]) * normals[areas]), spatial)
    },
    note = function(written, design) car_note(written, "BYM2"),
    describe = function(written, design) describe_car(written, "a BYM2 model")
  ))
}

icar_sum_count <- function(written) sum(!is.na(written$spec$parent))

car_note <- function(written, type) {
  sizes <- tabulate(written$spec$component)
  islands <- sum(sizes == 1)
  sprintf("%s (%s)", written$group, toString(c(
    paste(type, "over", format_count(sum(sizes)), "areas"),
    if (sum(sizes > 1) > 1) paste(sum(sizes > 1), "separate regions"),
    if (islands > 0) cli::pluralize("{islands} island{?s}")
  )))
}

describe_car <- function(written, model) {
  paste(
    model, "for the", format_count(length(written$keys)), "areas of",
    without_backticks(written$group)
  )
}

# Returns the matrix D - W of a map, where W has the weights of neighbours and D their row sums.
map_laplacian <- function(map) {
  neighbours <- matrix_from_entries(map)
  Matrix::Diagonal(map$size, Matrix::colSums(neighbours)) - neighbours
}

# Returns each area's connected `component`, and the `scale` that gives the effects of that
# component a geometric mean variance of 1. It also returns each area's `block` and each block's
# `parent`, for zero_sum_rows(). The blocks follow the elimination tree of the Cholesky factor, so
# that the constraint adds little to that factor.
scaled_icar_structure <- function(map) {
  factor <- sparse_cholesky(graph_matrix(map$first, map$second, map$size))
  cells <- nonzero_entries(factor$root)
  later <- rev(which(cells$second > cells$first))
  parent <- replace(rep(NA_integer_, map$size), cells$first[later], cells$second[later])
  tree <- elimination_tree_blocks(parent)
  place <- order(factor$order)
  component <- tree$component[place]
  sizes <- tabulate(component)[component]
  # Fixing one area of each component gives a proper distribution with the same differences.
  pinned <- map_laplacian(map) + Matrix::Diagonal(map$size, as.numeric(!duplicated(component)))
  totals <- as.vector(Matrix::solve(pinned, rep(1, map$size)))
  variances <- inverse_diagonal(sparse_cholesky(pinned)) +
    (stats::ave(totals, component) - 2 * totals) / sizes
  list(
    component = component, block = tree$block[place], parent = tree$parent,
    scale = exp(stats::ave(log(ifelse(sizes > 1, variances, 1)), component))
  )
}

# A block of the tree ends at a `branch` if its subtree has this many nodes, or when it has the
# `most` nodes.
tree_block_sizes <- c(branch = 6, most = 24)

# Divides a forest into connected blocks. `parent` has each node's parent, which comes after it, or
# NA. Returns each node's `block` and tree (`component`), and each block's `parent`.
elimination_tree_blocks <- function(parent) {
  size <- pending <- rep(1, length(parent))
  branches <- tabulate(parent, length(parent))[parent] > 1
  ends <- is.na(parent)
  for (i in which(!ends)) {
    ends[i] <- pending[i] >= tree_block_sizes[["most"]] ||
      (branches[i] && size[i] >= tree_block_sizes[["branch"]])
    size[parent[i]] <- size[parent[i]] + size[i]
    pending[parent[i]] <- pending[parent[i]] + if (ends[i]) 1 else pending[i]
  }
  block <- cumsum(ends)
  component <- cumsum(is.na(parent))
  for (i in rev(which(!is.na(parent)))) {
    if (!ends[i]) block[i] <- block[parent[i]]
    component[i] <- component[parent[i]]
  }
  list(block = block, component = component, parent = block[parent[ends]])
}

# Returns the scaled ICAR precision matrix between the areas, without any constraint.
icar_structure_matrix <- function(spec) {
  islands <- tabulate(spec$component)[spec$component] == 1
  Matrix::Diagonal(spec$size, spec$scale) %*% map_laplacian(spec) +
    Matrix::Diagonal(spec$size, as.numeric(islands))
}

# Returns the precision matrix of the ICAR effects and their partial sums.
icar_precision_matrix <- function(written, unit = NULL) {
  spec <- written$spec
  constrained <- tabulate(spec$component)[spec$component] > 1 &
    keeps_constraint(spec$component, unit)
  rows <- zero_sum_rows(spec$block, spec$parent, as.numeric(constrained))
  entries <- nonzero_entries(icar_structure_matrix(spec))
  Matrix::crossprod(cbind(rows$effects, rows$sums)) +
    matrix_from_entries(replace(entries, "size", spec$size + ncol(rows$sums)))
}

bym2_precision <- function(term, rows) {
  precision <- icar_precision_matrix(rows$written)
  icar <- nonzero_entries(Matrix::tril(precision))
  areas <- term$effects[seq_len(rows$levels)]
  latent <- term$effects[-seq_len(rows$levels)]
  spatial <- latent[seq_along(areas)]
  new_prior_precision(
    "bym", c(length(areas), length(latent), sparse_log_determinant(precision)),
    c(3 * length(areas), length(icar$first)),
    c(areas, spatial, spatial, latent[icar$first]), c(areas, spatial, areas, latent[icar$second]),
    c(rep(c(1, 1, -1), each = length(areas)), icar$weights),
    bounds = c("scale", "probability"), "graph", cost = 4 * (3 * length(areas) + length(icar$first))
  )
}

# Gives the distribution of an area's effect for cross-validation. If its unit has no other area,
# its ICAR effect is integrated out too. The effect is then centred on the weighted mean of its
# neighbours' ICAR effects, and its variance is 1 - rho + rho / d, for a diagonal entry d of the
# ICAR precision. Otherwise the effect is centred on its own ICAR effect, with the variance 1 - rho.
bym2_level_precision <- function(written, design, unit) {
  spec <- written$spec
  areas <- seq_len(spec$size)
  structure <- icar_structure_matrix(spec)
  diagonal <- Matrix::diag(structure)
  alone <- !unit %in% unit[duplicated(unit)] &
    (tabulate(spec$component)[spec$component] == 1 | !keeps_constraint(spec$component, unit))
  added <- ifelse(alone, 1 / diagonal, 0)
  distinct <- unique(added)
  cells <- nonzero_entries(structure)
  links <- which(alone[cells$first] & cells$first != cells$second)
  first <- c(areas, which(!alone), cells$first[links])
  new_level_precision(
    spec$size, first, c(areas, spec$size + c(which(!alone), cells$second[links])),
    c(rep(c(1, -1), c(spec$size, sum(!alone))), (cells$weights * added[cells$first])[links]),
    match(added, distinct)[first],
    function(draws, positions, numbers) {
      rho <- draws[, positions$`spatial fraction`]
      1 / pmax(1 - rho + outer(rho, distinct[numbers]), 1e-12)
    }
  )
}
