# The list that holds the observations of one response, for both fitting and prediction.

# Every field has one element, or one matrix row, for each observation. Fields that a model does not
# use are NULL. `shared` is a list from new_shared_fields().
new_observations <- function(
    # These fields hold the response, after its family has read and transformed it.
    y = NULL, trials = NULL, frequency = NULL,
    counts = NULL, # the count in each category, for a multinomial response
    lower = NULL, upper = NULL, entry = NULL, event = NULL, # for a censored response
    zero = NULL, # whether the response is 0, in a zero-inflated or hurdle model
    outside = NULL, # whether the response is beyond the bounds in `truncation`
    ending = NULL, splines = NULL, # for a Cox model: see cox_spline_data()
    # These fields hold the model matrix, the offsets and other explanatory data.
    x = NULL, offset = NULL, auxiliary_offset = NULL,
    covariates = NULL, # the columns that a nonlinear formula reads
    se = NULL, precision = NULL, stratum = NULL, truncation = NULL,
    # These fields identify the observation.
    names = NULL, id = NULL, # its row name, and an `id` that matches it across responses
    position = NULL, # its index before the observations were sorted for C
    absent = NULL, # whether it is a placeholder in a row where only other responses were observed
    # These fields are nested lists. Their values for each observation lie inside their elements.
    terms = list(), # from term_rows()
    start = NULL, # the starting `eta` of each observation, and the family's starting `parameters`
    imputed = NULL, # for each imputation, the fields in which it differs from the first
    responses = NULL, # for a joint density, the observations of each response
    shared = new_shared_fields()
) {
  c(mget(setdiff(base::names(formals(new_observations)), "shared"), environment()), shared)
}

# Returns the fields that describe all the observations together, which subsetting leaves unchanged.
new_shared_fields <- function(
    labels = NULL, form = NULL, # the response's category labels and the form in which it was given
    # These fields describe each column of the model matrix x.
    coefficients = NULL, # the columns' names, followed by the names of any thresholds
    formula = NULL, predictor = NULL, # the indices of the column's formula and linear predictor
    in_smooth = NULL, is_intercept = NULL, # whether it is part of a smooth, or is an intercept
    intercepts = NULL, # the index of the intercept column of the same linear predictor
    # These fields describe the formulas.
    has_intercept = NULL, # for each formula, whether it has an intercept
    intercept = NULL, # whether the mean has an intercept
    expression = NULL, # any nonlinear formula, from new_expression(), with its compiled `program`
    # These fields are used for prediction.
    r = NULL, dpar = NULL, # the index of the response, and any distributional parameter to predict
    first_coefficient = NULL, # the number of coefficients that precede this response's
    replaced = NULL, # other values for some random effects: see with_own_effects_at()
    omitted = NULL # the rows of `newdata` that had missing values
) {
  mget(names(formals(new_shared_fields)), environment())
}

# Builds observations from several lists of fields, such as those of a response and of its
# predictors. An unknown field is an error.
as_observations <- function(...) {
  fields <- c(...)
  is_shared <- names(fields) %in% names(formals(new_shared_fields))
  shared <- do.call(new_shared_fields, as.list(fields[is_shared]), quote = TRUE)
  do.call(new_observations, c(fields[!is_shared], list(shared = shared)))
}

# Returns unweighted observations of one trial each, with no offset.
unweighted_observations <- function(x, y) {
  ones <- rep(1, length(y))
  new_observations(
    x = x, y = y, trials = ones, frequency = ones, offset = 0 * ones,
    shared = new_shared_fields(predictor = rep(1L, ncol(x)))
  )
}

# Returns the observations with indices `rows`. Every field is subset unless new_shared_fields()
# lists it as common to all observations, so that a field added later cannot be overlooked.
subset_rows <- function(data, rows) {
  fields <- names(data)[lengths(data) > 0 | vapply(data, is.matrix, NA)]
  for (name in setdiff(fields, names(formals(new_shared_fields)))) {
    values <- data[[name]]
    data[[name]] <- switch(name,
      terms = lapply(values, subset_term, rows),
      start = replace(values, "eta", list(take_rows(values$eta, rows))),
      imputed = , responses = lapply(values, subset_rows, rows),
      take_rows(values, rows)
    )
  }
  data
}

subset_term <- function(term, rows) {
  fields <- c("z", "level", "keys", "membership")
  replace(term, fields, lapply(term[fields], take_rows, rows))
}

take_rows <- function(x, rows) if (is.matrix(x)) x[rows, , drop = FALSE] else x[rows]
