# The smooths s() and t2(), built by mgcv, in mixed-model form. Unpenalised basis functions become
# fixed effects. Each penalty becomes a term with one sd, whose levels are its basis functions.
term_smooth <- function() {
  utils::modifyList(term_group(), list(
    grouped = FALSE, random = FALSE,
    hyperparameters = function(written) {
      covariance_variables(paste0("sds_", effect_labels(written)))
    },
    effect_names = function(written) {
      cbind(indexed_names(paste0("s_", effect_labels(written)), length(written$levels)))
    },
    load = function(rows, written, design, frame, bases) {
      penalty <- design$smooths[[written$smooth[1]]]$penalty
      with_loadings(rows, bases[[written$smooth[1]]][, penalty == written$smooth[2], drop = FALSE])
    },
    # The prior on a smooth's sd is heavy-tailed, because a curve with sharp turns needs
    # coefficients whose sd is far above the curve's amplitude.
    default_priors = function(written, spread, unit, ...) {
      prior_table(prior_student_t(4, 0, 2.5 * (unit / spread)), 1)
    },
    level_precision = NULL, note = function(written, design) NULL,
    describe = function(written, design) {
      paste("the penalised smooth", without_backticks(written$group))
    },
    check_flat = function(rows, data, flat) {
      check_df_for_flat_prior("prior_sd", paste("functions in", rows$group), rows$levels, 0)
    },
    precision = function(term, rows) group_prior_precision(term, rows, "dense"),
    other_starts = unpenalised_start
  ))
}

# Returns the unpenalised fit of a smooth, from which to search for a second mode. A wiggly curve
# can be mistaken for noise about a flat one, and the smooth's sd then has two modes. `curvature`
# has each observation's score and information at the known mode.
#
# The working residuals at that mode are regressed on the k basis functions. If they are only noise,
# the regression sum of squares is chi-squared on k degrees of freedom. So the result is an empty
# list unless that sum exceeds k + sqrt(2 k).
unpenalised_start <- function(term, rows, values, curvature, ...) {
  information <- diagonal_information(curvature, rows$predictor)
  residuals <- finite_or_zero(curvature$score[, rows$predictor] / information)
  triangle <- augmented_qr_factor(term_basis_matrix(rows), residuals, information)
  count <- rows$levels
  if (!isTRUE(sum(triangle[seq_len(count), count + 1]^2) > count + sqrt(2 * count))) {
    return(list())
  }
  values[term$effects] <- values[term$effects] +
    least_squares(triangle[, seq_len(count), drop = FALSE], triangle[, count + 1], 1)
  list(replace(values, term$hyperparameters, log(mean(values[term$effects]^2)) / 2))
}

# If the user has defined a function called s() or t2(), the call is an ordinary transformation.
is_smooth_term <- function(term, home) {
  is_call_to(term, c("s", "t2")) && is_special_term(term, home)
}

# Parses a call to s() or t2(). mgcv is given syntactically valid names in place of the variables.
read_smooth <- function(written, home) {
  check_package("mgcv", "A smooth")
  kind <- function_name(written)
  maker <- getExportedValue("mgcv", kind)
  context <- sprintf("`%s` cannot be read", deparse1(written))
  given <- as.list(with_context(match.call(maker, written), "formula", context))[-1]
  role <- element_names(given)
  check_smooth_options(role, setdiff(names(formals(maker)), c("...", "id", "sp")), written)
  is_variable <- role == "" | (role == "by" & !vapply(given, identical, NA, NA))
  refuse_constant_variables(given[is_variable])
  given[is_variable] <- lapply(given[is_variable], function(variable) {
    if (is_call_to(variable, formula_operators)) call("I", variable) else variable
  })
  columns <- vapply(given[is_variable], column_name, "", USE.NAMES = FALSE)
  names(columns) <- make.names(iconv(columns, to = "ASCII", sub = "x"), unique = TRUE)
  call <- as.call(c(maker, replace(given, is_variable, lapply(names(columns), as.name))))
  list(
    written = written, variables = unname(given[is_variable]), columns = columns,
    options = unname(given[!is_variable]),
    label = gsub("[^[:alnum:]._]", "", paste(c(kind, columns), collapse = "")),
    object = with_context(eval(call, home), "formula", context), # mgcv's specification, until built
    sizes = NULL, # a record of the built object's dimensions, from size_fingerprint()
    map = NULL, # the matrix that converts mgcv's basis to the one that is fitted
    penalty = NULL # the index of the penalty on each fitted basis function, or 0 if unpenalised
  )
}

check_smooth_options <- function(role, offered, written) {
  unknown <- setdiff(role, c("", offered))
  if (length(unknown) > 0) {
    abort(
      "formula", "{.code {deparse1(written)}} has {.arg {unknown}}, which lqmc does not take.",
      "It takes {.arg {offered}}. Each penalty has an sd of its own, under {.arg prior_sd}."
    )
  }
  if (!any(role == "")) abort("formula", "{.code {deparse1(written)}} has no variable to smooth.")
}

smooth_columns <- function(smooths) as.character(unlist(lapply(smooths, `[[`, "columns")))

# Returns the variables that smooths treat as regions or groups, which often have numeric labels.
smooth_factors <- function(smooths) {
  unlist(lapply(smooths, function(smooth) {
    if (inherits(smooth$object, paste0(c("mrf", "re", "fs", "sz"), ".smooth.spec"))) {
      smooth$columns[smooth$object$term]
    }
  }), use.names = FALSE)
}

# Adds every region of a Markov random field's map to the levels of the factor `values`, including
# regions with no observations.
add_mrf_levels <- function(values, smooth) {
  map <- if (inherits(smooth$object, c("mrf.smooth.spec", "mrf.smooth"))) smooth$object$xt
  regions <- if (is.list(map)) rownames(map$penalty) %||% names(map$nb %||% map$polys)
  if (all(regions %in% levels(values))) values else factor(values, union(regions, levels(values)))
}

# Adds every region of each Markov random field's map to the levels of its factor in `frame`, so
# that `newdata` may name any region. Factors that are also `linear` terms are left unchanged.
add_mrf_levels_to_frame <- function(frame, smooths, linear) {
  for (smooth in smooths) {
    name <- smooth$columns[[1]]
    if (is.factor(frame[[name]]) && !name %in% linear) {
      frame[[name]] <- add_mrf_levels(frame[[name]], smooth)
    }
  }
  frame
}

smooth_data <- function(smooth, frame) {
  lapply(smooth$columns, function(name) {
    values <- frame[[name]]
    if (is.factor(values)) {
      if (name == smooth$columns[[1]]) values <- add_mrf_levels(values, smooth)
      return(structure(values, contrasts = NULL))
    }
    if (NCOL(values) == 1) as.numeric(values) else matrix(as.numeric(values), nrow(values))
  })
}

# Builds a design's smooths and adds their terms. The bases are computed with each observation
# repeated by its frequency weight, scaled down to about 100,000 rows if need be.
add_smooths <- function(design, frequency, knots) {
  if (length(design$smooths) == 0) {
    return(design)
  }
  check_columns_finite(design$frame, smooth_columns(design$smooths))
  copies <- ceiling(frequency / max(1, sum(frequency) / 1e5) - 1e-9)
  frame <- design$frame[rep(seq_along(copies), copies), , drop = FALSE]
  smooths <- do.call(c, lapply(design$smooths, build_smooth, frame, knots))
  labels <- vapply(smooths, `[[`, "", "label")
  labels <- stats::ave(labels, vapply(smooths, `[[`, 0, "predictor"), FUN = make.unique)
  design$smooths <- Map(replace, smooths, "label", labels)
  design$terms <- c(design$terms, do.call(c, Map(smooth_terms, design$smooths, seq_along(smooths))))
  design
}

check_knots <- function(knots, columns) {
  if (!is.null(knots) && !(is.list(knots) && sum(names(knots) %in% columns) == length(knots) &&
                             all_are(knots, is_numbers))) {
    abort_argument("knots", knots, "a list of numbers, named by variables of the smooths")
  }
}

# Builds a smooth's basis and penalties. Returns a list of smooths: one for each level of a `by`
# factor, or else just one.
build_smooth <- function(smooth, frame, knots) {
  data <- smooth_data(smooth, frame)
  knots <- lapply(smooth$columns[smooth$columns %in% names(knots)], function(name) knots[[name]])
  context <- sprintf("`%s` cannot be built", deparse1(smooth$written))
  check_smooth_data(smooth, data)
  # The sum-to-zero constraint of mgcv's "sz" basis makes the penalties of the factor's levels
  # overlap, so the levels are given one common sd, as in the "fs" basis.
  if (inherits(smooth$object, "sz.smooth.spec")) smooth$object$id <- 1
  # modCon = 3 gives t2() the same constraint in the fit and in predictions.
  built <- with_context(mgcv::smoothCon(
    smooth$object, data, if (length(knots) > 0) knots, absorb.cons = TRUE, n = nrow(frame),
    diagonal.penalty = TRUE, modCon = 3
  ), "data", context)
  lapply(built, function(object) {
    # For "sz", mgcv's `df` counts the basis functions of only one level.
    if (inherits(object, "sz.interaction")) object$df <- ncol(object$X)
    random <- if (length(object$S) > 1) {
      rescale_diagonal_penalties(object$S, smooth$written)
    } else {
      with_context(mgcv::smooth2random(object, character(), type = 2), "formula", context)
    }
    size <- ncol(object$X)
    smooth$map <- (random$trans.U %||% diag(size)) * rep(random$trans.D %||% 1, each = size)
    smooth$penalty <- random$pen.ind %||% numeric(size)
    smooth$label <- paste0(smooth$label, safe_label(object$by.level))
    smooth$object <- strip_smooth_object(object)
    smooth$sizes <- size_fingerprint(smooth$object)
    smooth
  })
}

# Rescales the basis functions so that each diagonal penalty becomes an identity matrix on the
# functions that it covers. The penalties must not overlap. Returns each function's scale factor
# (`trans.D`) and the index of its penalty (`pen.ind`). mgcv::smooth2random() does the same for t2()
# and "fs", but fails if a penalty covers only one basis function.
rescale_diagonal_penalties <- function(penalties, written) {
  diagonals <- vapply(penalties, diag, diag(penalties[[1]]))
  if (sum(unlist(penalties) != 0) > sum(rowSums(diagonals) > 0)) {
    abort("formula", "The penalties of {.code {deparse1(written)}} overlap.",
          "Use a basis with one penalty, or {.fn t2}.")
  }
  penalty <- drop((diagonals != 0) %*% seq_along(penalties))
  list(trans.D = ifelse(penalty > 0, rowSums(diagonals), 1)^-0.5, pen.ind = penalty)
}

# Checks that a smooth's variables are numeric and have enough distinct values. mgcv's error
# messages for these cases do not name the variable.
check_smooth_data <- function(smooth, data) {
  spec <- smooth$object
  takes_factors <- grepl("^(re|fs|sz|mrf|t2)[.]", class(spec)[1])
  for (name in spec$term) {
    if (is.factor(data[[name]]) && !takes_factors) {
      abort(
        "data", "{.field {smooth$columns[[name]]}} is not numeric, so it cannot be smoothed.",
        "For a curve at each of its levels, write {.code s(x, by = {smooth$columns[[name]]})}."
      )
    }
  }
  distinct <- length(unique(data[[spec$term[1]]]))
  if (spec$dim == 1 && !takes_factors && distinct < 10 && spec$bs.dim %||% 0 < 0) {
    abort(
      "data", "{.field {smooth$columns[[1]]}} has only {distinct} distinct value{?s}, which is too
               few for {.code {deparse1(smooth$written)}}.",
      if (distinct >= 3) "Give it {.code k = {distinct}}, or less." else "Use it as a linear term."
    )
  }
}

# Strips an mgcv smooth of its environments and of the components that prediction does not need.
strip_smooth_object <- function(object) {
  if (inherits(object, "formula")) environment(object) <- baseenv()
  if (inherits(object, "mgcv.smooth")) object[c("X", "Xb", "fac")] <- NULL
  if (is.list(object) && !is.data.frame(object)) object[] <- lapply(object, strip_smooth_object)
  object
}

# Returns the lengths, dimensions and short numeric fields inside an mgcv smooth, so that changes
# can be detected. mgcv's C code does not check them, and could crash if one had been altered.
size_fingerprint <- function(object) {
  inner <- if (is.list(object)) {
    unlist(lapply(unclass(object), size_fingerprint), use.names = FALSE)
  } else if (is.numeric(object) && length(object) <= 2) {
    as.vector(object)
  }
  as.numeric(c(length(object), dim(object), is.numeric(object), inner))
}

smooth_terms <- function(smooth, index) {
  lapply(seq_len(max(smooth$penalty)), function(penalty) {
    levels <- as.character(seq_len(sum(smooth$penalty == penalty)))
    new_term(
      "smooth", deparse1(smooth$written), levels, levels, paste0(smooth$label, "_", penalty),
      smooth$predictor, smooth = c(index, penalty)
    )
  })
}

# Evaluates all of a smooth's basis functions at the observations in `frame`. Only the unpenalised
# columns are named.
smooth_basis <- function(smooth, frame) {
  check_package("mgcv", "A smooth")
  if (!is.null(smooth[["sizes"]]) && !identical(smooth$sizes, size_fingerprint(smooth$object))) {
    abort_malformed("bases")
  }
  basis <- if (nrow(frame) == 0) {
    matrix(0, 0, length(smooth$penalty))
  } else {
    # A single row is duplicated, because mgcv would drop a dimension of some bases.
    rows <- rep_len(seq_len(nrow(frame)), max(nrow(frame), 2))
    data <- smooth_data(smooth, frame[rows, smooth$columns, drop = FALSE])
    with_context(
      mgcv::PredictMat(smooth$object, data, length(rows)), "newdata",
      sprintf("`%s` cannot be computed", deparse1(smooth$written))
    )[seq_len(nrow(frame)), , drop = FALSE] %*% smooth$map
  }
  free <- smooth$penalty == 0
  colnames(basis) <- ifelse(free, paste0(smooth$label, "_", cumsum(free)), "")
  basis
}
