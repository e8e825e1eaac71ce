# A random-effect term whose levels have a known covariance matrix A. Its precision matrix is the
# Kronecker product of A^-1 and Sigma^-1, where Sigma is the covariance of one level's effects.
term_covariance <- function() {
  utils::modifyList(term_group(), list(
    load = function(rows, written, design, frame, bases) {
      rows$covariance <- level_covariance(written, design)
      fill_group_design(rows, written, design, frame, bases)
    },
    unseen = predict_correlated_new_levels,
    describe = function(written, design) {
      paste0(describe_group_term(written), ", with a known covariance matrix between levels")
    },
    note = function(written, design) levels_note(written, ", with a known covariance"),
    level_precision = function(written, design, unit) {
      inverse <- chol2inv(chol(level_covariance(written, design)))
      cells <- which(inverse != 0, arr.ind = TRUE)
      new_level_precision(nrow(inverse), cells[, 1], cells[, 2], inverse[cells])
    },
    correlate = function(written, design, values, normals) {
      crossprod(chol(level_covariance(written, design)), normals)
    },
    prepare = function(rows, terms, information, most_linked) {
      if (uses_joint_cholesky(terms, most_linked)) {
        return(rows)
      }
      rows$eigenbasis <- rows$eigenbasis %||% eigenbasis(rows, information)
      replace(rows, "loadings", rows["eigenbasis"])
    },
    precision = function(term, rows) {
      if (!is.null(rows$loadings)) {
        return(group_prior_precision(term, rows, "diagonal"))
      }
      root <- chol(rows$covariance)
      group_prior_precision(term, rows, between = list(
        first = c(row(root)), second = c(col(root)), weights = c(chol2inv(root)),
        log_determinant = -2 * sum(log(diag(root)))
      ))
    }
  ))
}

# Returns the known covariance matrix of a term's fitted levels. check_covariances() has already
# verified that it is positive definite.
level_covariance <- function(written, design) {
  indices <- match_covariance_levels(design, written$group, written$keys, "data")
  unname(design$covariances[[written$group]][indices, indices, drop = FALSE])
}

# Returns whether the normal approximation should treat all the random effects jointly, in one
# Cholesky factorisation of their precision matrix. Otherwise, a term with a known covariance matrix
# uses eigenbasis(). The joint treatment is worthwhile if the terms have several columns in all, and
# at most `most` effects have a known covariance.
uses_joint_cholesky <- function(terms, most) {
  grouped <- random_effect_terms(terms)
  dense <- sum(vapply(grouped, function(rows) ncol(rows$z) * NROW(rows$covariance), 0))
  sum(vapply(grouped, function(rows) ncol(rows$z), 0)) > 1 && dense <= most
}

# Returns a matrix B for which B B' is the known covariance A. The random effects are then B v,
# where the elements of v are independent under the prior. B also makes B' D B diagonal, where D is
# the diagonal matrix of the levels' Fisher information. So the posterior precision of v is
# approximately diagonal, and needs no Cholesky factorisation. The signs of the columns of B depend
# on the linear algebra library, so a model stores the B that it was sampled with.
eigenbasis <- function(rows, information) {
  by_level <- split(
    information[, rows$predictor[1]] * rows$z[, 1]^2, factor(rows$level, seq_len(rows$levels))
  )
  totals <- vapply(by_level, sum, 0, USE.NAMES = FALSE)
  root <- sqrt(pmax(finite_or_zero(totals / mean(totals)), 1e-4))
  spectrum <- eigen(rows$covariance * tcrossprod(root), symmetric = TRUE)
  spectrum$vectors * outer(1 / root, sqrt(pmax(spectrum$values, 0)))
}

# Predicts the random effects of levels that are in a term's covariance matrix but not in the data.
# Let L be the Cholesky factor of that matrix, with the fitted levels first. Then
#
#   new effects = L_21 L_11^-1 (fitted effects) + L_22 (independent effects).
#
# `noise(label)` draws one level's independent effects. If `noise` is NULL they are 0, which gives
# the conditional mean. New levels keep the matrix's order, so their effects do not depend on which
# others are requested.
predict_correlated_new_levels <- function(design, rows, keys, draws, positions, noise) {
  term <- rows$written
  # A level that is unrelated to all others is given the mean variance of the fitted levels.
  if (is.null(keys)) {
    return(new_unobserved_effects(scale = sqrt(mean(diag(level_covariance(term, design))))))
  }
  positions <- positions$effects
  covariance <- design$covariances[[term$group]]
  fitted <- match_covariance_levels(design, term$group, term$keys, "data")
  wanted <- match_covariance_levels(design, term$group, keys, "newdata")
  order <- union(fitted, seq_len(max(wanted)))
  root <- chol(covariance[order, order])
  wanted_root <- root[, match(wanted, order), drop = FALSE]
  weights <- backsolve(root, wanted_root, length(fitted))
  sources <- if (!is.null(noise)) setdiff(which(rowSums(wanted_root != 0) > 0), seq_along(fitted))
  independent <- lapply(rownames(covariance)[order[sources]], noise %||% identity)
  columns <- lapply(seq_len(ncol(positions)), function(k) {
    blocks <- c(list(draws[, positions[, k], drop = FALSE]), lapply(independent, `[`, TRUE, k))
    do.call(cbind, blocks) %*% rbind(weights, wanted_root[sources, , drop = FALSE])
  })
  new_unobserved_effects(
    lapply(seq_along(keys), function(i) vapply(columns, `[`, numeric(nrow(draws)), TRUE, i)),
    matrix(diag(root)[match(wanted, order)], nrow(draws), length(keys), byrow = TRUE)
  )
}

# Checks the `covariances` argument, and returns it as plain matrices named by grouping factor.
# `groups` are the grouping factors of the model.
check_covariances <- function(covariances, groups) {
  check_matrices_by_group(covariances, "covariances", groups, function(x, group) {
    refuse <- matrix_refusal("covariance matrix", group)
    check_positive_definite(check_named_square_matrix(x, refuse), refuse)
  })
}

# Checks that an `argument` is a list named by some of the `groups`, and returns check(x, group) for
# each of its elements.
check_matrices_by_group <- function(matrices, argument, groups, check) {
  if (length(matrices) == 0) {
    return(NULL)
  }
  names <- names(matrices)
  if (!is.list(matrices) || is.data.frame(matrices) || is.null(names) || anyDuplicated(names)) {
    abort_argument(argument, matrices, "a list of matrices, named by grouping factor")
  }
  unknown <- setdiff(names, groups)
  if (length(unknown) > 0) {
    abort(
      "covariance", "{.arg {argument}} names {.val {unknown}}, which is not a grouping factor of the
                     model.",
      if (length(groups) > 0) "The grouping factors are {.field {groups}}."
    )
  }
  Map(check, matrices, names)
}

# Returns the grouping factors of the terms of kind "group", whose levels are independent.
independent_group_names <- function(design) {
  term_group_names(Filter(function(term) term$kind == "group", design$terms))
}

# Stores the known covariance matrices that a design's terms use, and changes the kind of those
# terms to "covariance".
add_covariances <- function(design, covariances) {
  used <- covariances[names(covariances) %in% independent_group_names(design)]
  design["covariances"] <- list(if (length(used) > 0) used)
  design$terms <- lapply(design$terms, function(term) {
    if (term$kind != "group" || !term$group %in% names(used)) {
      return(term)
    }
    match_covariance_levels(design, term$group, term$keys, "data")
    replace(term, "kind", "covariance")
  })
  design
}

# Returns a function that stops with a `problem` of the `subject`, such as "map", of a grouping
# factor.
matrix_refusal <- function(subject, group, class = "covariance") {
  function(problem, ...) {
    abort(class, paste("The", subject, "of {.field {group}}", problem), ...,
          frame = list2env(list(group = group), parent = parent.frame()))
  }
}

square_matrix_labels <- function(x, refuse) {
  labels <- rownames(x) %||% colnames(x)
  if (is.null(labels) || anyNA(labels) || !setequal(labels, colnames(x) %||% labels)) {
    refuse("needs the levels as the names of its rows and columns.")
  }
  if (anyDuplicated(labels)) refuse("has {.val {labels[duplicated(labels)]}} more than once.")
  labels
}

# Checks that `x` is a square matrix with level names, and returns it with its columns in the same
# order as its rows.
check_named_square_matrix <- function(x, refuse) {
  if (length(dim(x)) == 2) x <- as.matrix(x)
  if (!is.numeric(x) || !is.matrix(x) || nrow(x) != ncol(x) || nrow(x) == 0) {
    refuse("must be a square numeric matrix, not {describe(x)}.")
  }
  labels <- square_matrix_labels(x, refuse)
  x <- as.numeric(x[, match(labels, colnames(x) %||% labels)])
  matrix(x, length(labels), dimnames = list(labels, labels))
}

check_positive_definite <- function(x, refuse) {
  labels <- rownames(x)
  refuse_pair <- function(wrong, problem) {
    pair <- labels[utils::head(which(wrong, arr.ind = TRUE), 1)]
    if (length(pair) > 0) refuse(problem)
  }
  refuse_pair(!is.finite(x), "is not finite between {.val {pair}}.")
  if (any(diag(x) <= 0)) {
    refuse("is not positive definite: it gives {.val {labels[diag(x) <= 0]}} no positive variance.",
           "For distances d, give a covariance such as {.code exp(-d / range)}.")
  }
  scales <- tcrossprod(sqrt(diag(x)))
  refuse_pair(abs(x - t(x)) > 1e-6 * scales, "is not symmetric: see {.val {pair}}.")
  x <- (x + t(x)) / 2
  root <- suppressWarnings(chol(x / scales, pivot = TRUE, tol = 1e-11))
  dependent <- labels[attr(root, "pivot")[attr(root, "rank") + 1]]
  if (!is.na(dependent)) {
    refuse("is not positive definite: given other levels, {.val {dependent}} has no variance left.",
           "If it is only singular, add a little to its diagonal.")
  }
  x
}

# Returns the row of each level in `keys` in a grouping factor's known covariance matrix. A missing
# level raises an error of the given `class`.
match_covariance_levels <- function(design, group, keys, class) {
  labels <- gsub("\r", ":", keys, fixed = TRUE)
  rows <- match_levels(
    labels, rownames(design$covariances[[group]]), is.numeric(design$frame[[group]])
  )
  if (anyNA(rows)) abort_lacking_levels("covariance matrix", group, keys[is.na(rows)], class)
  rows
}
