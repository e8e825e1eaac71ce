# A design is a list of everything that a fit keeps of its formulas and data. It contains no R
# environments.

# Builds the design of a whole model. `responses` is a list with the result of read_design() for
# each response, and has names only if there are several responses. Throughout the package, `r` is
# the index of a response in this list.
new_design <- function(responses, joint = NULL, priors = NULL) {
  formulas <- lapply(responses, `[[`, "formula")
  list(
    responses = with_term_indices(responses),
    formula = if (length(responses) == 1) formulas[[1]] else list_call(formulas),
    joint = joint, # for several responses, the result of joint_data()
    rescor = isTRUE(responses[[1]][["rescor"]]), prior_only = responses[[1]]$prior_only,
    priors = priors, # the priors that the user gave
    arguments = NULL, # other arguments of lqmc(), stored as plain data: see `settings_to_keep`
    coefficients = NULL, shrunk = NULL # names of all coefficients, and of those under a horseshoe
  )
}

has_several_responses <- function(design) length(design$responses) > 1

# Returns a list with the data of all the responses together. Its fields include:
#   frame        the model frame, or for several responses a data frame of all their variables
#   expressions  the expressions that compute the frame's columns
#   per_row      the names of the data variables that have a value for each observation
#   rows         the rows of the user's data that were used
model_data <- function(design) design[["joint"]] %||% design$responses[[1]]

response_labels <- function(design) {
  names(design$responses) %||% response_label(design$formula[[2]])
}

# Returns the design with `f` applied to each response.
map_responses <- function(design, f, ...) {
  replace(design, "responses", list(Map(f, design$responses, ...)))
}

# Applies `f` to each response. Returns the result itself for one response, and a named list of
# results for several.
by_response <- function(responses, f) {
  if (length(responses) == 1) f(responses[[1]]) else lapply(responses, f)
}

# Collects the formulas of distributional or nonlinear parameters from all responses in one list.
# `f(response)` must return one response's formulas, named by parameter. If there are several
# responses, each name is prefixed with the response's name, as in `y1_sigma`.
formulas_by_dpar <- function(responses, f) {
  do.call(c, lapply(unname(responses), function(response) {
    formulas <- as.list(f(response))
    stats::setNames(formulas, prefix_with_labels(names(formulas), response$response_name))
  }))
}
