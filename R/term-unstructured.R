# The term unstr(visit, id) gives each subject's Gaussian residuals a free covariance matrix between
# visits. It is fitted as the random effects (0 + visit | id), with a known residual sd that is
# negligible beside theirs. The effects are then the residuals, and those of missed visits are
# imputed. predict-residuals.R treats them as residuals again.
#
# `written$spec$observed` is a subject x visit matrix that says which visits have a response.
term_unstructured <- function() {
  utils::modifyList(term_group(), list(
    residual = TRUE,
    configure = function(written, options, frame) {
      name <- term_column_names(written$effects)
      if (nlevels(frame[[name]]) < 2) {
        abort("data", "{.fn unstr} needs two or more visits, and {.field {options$time}} has one.")
      }
      replace(written, c("columns", "spec"), list(
        paste0(options$time, levels(frame[[name]])), options["time"]
      ))
    },
    set_levels = with_observed_visits,
    load = function(rows, written, design, frame, bases) {
      if (is.null(written$parts)) {
        z <- term_model_matrix(written, frame)
        return(replace(rows, c("z", "level"), list(z, rep(NA_integer_, nrow(z)))))
      }
      rows <- fill_group_design(rows, written, design, frame, bases)
      missed <- which(!written$spec$observed[cbind(rows$level, visit_indices(rows))])
      replace(rows, "later", list(list(key = rows$keys[missed])))
    },
    default_priors = function(written, spread, unit, ...) {
      term_group()$default_priors(written, 1 + 0 * spread, unit, ...)
    },
    start = function(term, rows, unit) c(log(unit / 2), numeric(choose(ncol(rows$z), 2))),
    note = function(written, design) {
      levels_note(written, sprintf(", unstructured over %d visits", length(written$columns)))
    },
    describe = function(written, design) {
      paste(
        "residuals with an unstructured covariance between the", length(written$columns),
        "levels of", without_backticks(written$spec$time), "within each of the",
        format_count(length(written$keys)), "levels of", without_backticks(written$group)
      )
    }
  ))
}

visit_indices <- function(rows) max.col(rows$z, "first")

with_observed_visits <- function(written, frame) {
  written <- with_levels_of(written, frame)
  visit <- frame[[term_column_names(written$effects)]]
  cells <- cbind(match(observation_level_keys(frame, written, frame), written$keys), visit)
  again <- which(duplicated(cells[, 1] + length(written$keys) * cells[, 2]))[1]
  if (!is.na(again)) {
    abort(
      "data", "Level {.val {written$levels[cells[again, 1]]}} of {.field {written$group}} has
               {.field {written$spec$time}} {.val {as.character(visit[again])}} more than once.",
      "{.fn unstr} needs one observation for each visit of a subject. If subjects are numbered
       within sites, write {.code unstr(visit, site:id)}."
    )
  }
  written$spec$observed <- replace(matrix(FALSE, length(written$keys), nlevels(visit)), cells, TRUE)
  written
}

has_residual_term <- function(design) any(vapply(design$terms, is_residual, NA))

# Returns the term for new data that do not identify the subject. The term is moved to the linear
# predictor of sigma, so that a prediction of the mean ignores it.
without_subjects <- function(term) replace(term, c("parts", "predictor"), list(NULL, 2L))

# The known residual sd is this fraction of the smallest residual sd at any visit, so it takes 1e-5
# of that variance. A smaller one would cost the marginal likelihood its numerical precision.
residual_jitter_fraction <- 0.003

# Gives a design that has an unstr() term its known residual sd, as if by the argument `se`.
with_residual_jitter <- function(design) {
  term <- Find(is_residual, design$terms)
  if (is.null(term)) {
    return(design)
  }
  frame <- design$frame
  y <- numeric_response(frame[[1]], names(frame)[1], row.names(frame))
  fixed <- design$predictors$mu$fixed
  check_columns_finite(frame, term_column_names(fixed))
  residuals <- qr.resid(pivoted_qr(cbind(1, design_matrix(fixed, frame))), y)
  visit <- term_column_names(term$effects)
  sds <- sqrt(tapply(residuals^2, frame[[visit]], mean))
  jitter <- residual_jitter_fraction * max(min(sds), stats::sd(y) / 1e3, max(sds) / 30, 1e-50)
  design$frame[["(se)"]] <- rep(jitter, nrow(frame))
  design$expressions[["(se)"]] <- call("rep_len", jitter, call("NROW", design$expressions[[visit]]))
  design
}
