# Known covariances of group effects, as plain matrices named by grouping factor.
check_covariances <- function(covariances, design) {
  if (length(covariances) == 0) {
    return(NULL)
  }
  groups <- term_groups(group_terms(design$terms))
  names <- names(covariances)
  if (!is.list(covariances) || is.data.frame(covariances) || is.null(names) ||
        anyDuplicated(names)) {
    abort_argument("covariances", covariances, "a list of matrices, named by grouping factor")
  }
  unknown <- setdiff(names, groups)
  if (length(unknown) > 0) {
    abort(
      "covariance", "{.arg covariances} names {.val {unknown}}, which no group term has.",
      if (length(groups) > 0) "The grouping factors are {.field {unique(groups)}}."
    )
  }
  design$covariances <- Map(check_covariance, covariances, names)
  for (term in design$terms[groups %in% names]) {
    covariance_rows(design, term$group, term$keys, "data")
  }
  design$covariances
}

check_covariance <- function(x, group) {
  refuse <- function(problem, ...) {
    abort("covariance", paste("The covariance matrix of {.field {group}}", problem), ...,
          frame = list2env(list(group = group), parent = parent.frame()))
  }
  check_definite(labelled_square(x, refuse), refuse)
}

# With its columns in the order of its rows.
labelled_square <- function(x, refuse) {
  if (length(dim(x)) == 2) x <- as.matrix(x)
  if (!is.numeric(x) || !has_shape(x + 0, rep(max(NROW(x), 1), 2))) {
    refuse("must be a square numeric matrix, not {describe(x)}.")
  }
  labels <- rownames(x) %||% colnames(x)
  if (is.null(labels) || anyNA(labels) || !setequal(labels, colnames(x) %||% labels)) {
    refuse("needs the levels as the names of its rows and columns.")
  }
  if (anyDuplicated(labels)) refuse("has {.val {labels[duplicated(labels)]}} more than once.")
  x <- as.numeric(x[, match(labels, colnames(x) %||% labels)])
  matrix(x, length(labels), dimnames = list(labels, labels))
}

check_definite <- function(x, refuse) {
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

# Where some levels are in a factor's matrix. `class` is that of the error if one is not.
covariance_rows <- function(design, group, keys, class) {
  labels <- gsub("\r", ":", keys, fixed = TRUE)
  rows <- match_levels(
    labels, rownames(design$covariances[[group]]), is.numeric(design$frame[[group]])
  )
  if (anyNA(rows)) {
    abort(
      class, "The covariance matrix of {.field {group}} lacks {.val {labels[is.na(rows)]}}.",
      if (class == "newdata") "To leave the group effects out, use {.code re.form = NA}.",
      data = list(levels = labels[is.na(rows)])
    )
  }
  rows
}

has_covariance <- function(design, term) term$group %in% names(design[["covariances"]])

# That of a term's levels, or NULL.
term_covariance <- function(term, design) {
  if (has_covariance(design, term)) {
    rows <- covariance_rows(design, term$group, term$keys, "data")
    unname(design$covariances[[term$group]][rows, rows, drop = FALSE])
  }
}
