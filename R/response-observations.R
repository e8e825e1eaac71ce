# The observations of one response, as fitting and prediction read them.

# Every field has one element, or one matrix row, for each observation. Those that a model lacks are
# NULL. `shared` is a list from new_shared_fields().
new_observations <- function(
    # The response, as its family reads and transforms it.
    y = NULL, trials = NULL, frequency = NULL,
    counts = NULL, # in each category, for a multinomial response
    lower = NULL, upper = NULL, entry = NULL, event = NULL, # for a censored response
    zero = NULL, # whether it is 0, in a zero-inflated or hurdle model
    outside = NULL, # whether it is beyond the bounds in `truncation`
    ending = NULL, splines = NULL, # for a Cox model: see baseline_rows()
    # The predictors.
    x = NULL, offset = NULL, auxiliary_offset = NULL,
    covariates = NULL, # the columns that a nonlinear formula reads
    se = NULL, precision = NULL, stratum = NULL, truncation = NULL,
    # Which observation it is.
    names = NULL, id = NULL, # in the data; `id` matches the observations of several responses
    position = NULL, # before the observations were sorted for C
    absent = NULL, # whether it only fills a place where another response was observed
    # These hold further fields of that kind.
    terms = list(), # from term_rows()
    start = NULL, # the family's starting `eta` for each observation, with its `parameters`
    imputed = NULL, # for each imputation, the fields in which it differs from the first
    responses = NULL, # for a joint density, the observations of each response
    shared = new_shared_fields()
) {
  c(mget(setdiff(base::names(formals(new_observations)), "shared"), environment()), shared)
}

# What holds for all the observations, and so stays as it is in a subset of them.
new_shared_fields <- function(
    labels = NULL, form = NULL, # of the response
    # For each column of x.
    coefficients = NULL, # its name, followed by those of any thresholds
    formula = NULL, predictor = NULL, # the number of its formula, and of its linear predictor
    in_smooth = NULL, is_intercept = NULL, intercepts = NULL, # the last is its intercept's column
    has_intercept = NULL, intercept = NULL, # for each formula, and for the mean
    expression = NULL, # of a nonlinear formula: from new_expression(), with its compiled `program`
    # For a prediction.
    r = NULL, dpar = NULL, # the number of the response, and any parameter that is predicted
    first_coefficient = NULL, # the number of coefficients before those of the response
    omitted = NULL # the rows of `newdata` that had missing values
) {
  mget(names(formals(new_shared_fields)), environment())
}

# Joins lists of fields, such as a response and its predictors. An unknown field is an error.
as_observations <- function(...) {
  fields <- c(...)
  is_shared <- names(fields) %in% names(formals(new_shared_fields))
  shared <- do.call(new_shared_fields, as.list(fields[is_shared]), quote = TRUE)
  do.call(new_observations, c(fields[!is_shared], list(shared = shared)))
}

# Returns unweighted observations of one trial each, with no offset.
plain_rows <- function(x, y) {
  ones <- rep(1, length(y))
  new_observations(
    x = x, y = y, trials = ones, frequency = ones, offset = 0 * ones,
    shared = new_shared_fields(predictor = rep(1L, ncol(x)))
  )
}

# Every field that is not shared is subset, so a new one cannot be left behind.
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
