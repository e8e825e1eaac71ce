# A multiple-membership term, (x | mm(g1, g2, weights = cbind(w1, w2))). Its grouping variables have
# one set of levels, and each observation takes a weighted mean of the effects of its levels.
term_membership <- function() {
  utils::modifyList(term_group(), list(
    configure = function(written, options, frame) {
      replace(written, "spec", list(list(members = length(written$parts))))
    },
    set_levels = function(written, frame) {
      keys <- lapply(each_membership(written), level_keys, frame)
      keys <- unique(unlist(keys[order(-lengths(keys))]))
      if (all_are(frame[names(written$parts)], is.numeric)) keys <- keys[order(as.numeric(keys))]
      replace(written, c("keys", "levels"), list(keys, key_labels(keys)))
    },
    load = function(rows, written, design, frame, bases) {
      each <- lapply(each_membership(written), function(one) {
        fill_group_design(rows, one, design, frame, bases)
      })
      joined <- function(name) do.call(cbind, lapply(each, `[[`, name))
      replace(each[[1]], c("keys", "level", "membership"), list(
        joined("keys"), joined("level"), membership_weights(written, frame)
      ))
    },
    averaged_design = function(written, frame) {
      term_model_matrix(written, frame) * sqrt(rowSums(membership_weights(written, frame)^2))
    },
    describe = function(written, design) {
      paste0(
        describe_group_term(replace(written, "group", english_list(names(written$parts)))),
        ", with multiple membership"
      )
    },
    check_flat = check_flat_prior_by_levels
  ))
}

each_membership <- function(written) {
  lapply(seq_along(written$parts), function(m) replace(written, "parts", list(written$parts[m])))
}

# Returns the observation x membership matrix of weights, scaled so that each row sums to 1.
membership_weights <- function(written, frame) {
  count <- written$spec$members
  name <- names(written$covariates)
  weights <- if (length(name) > 0) frame[[name]] else matrix(1, nrow(frame), count)
  if (!is.numeric(weights) || NCOL(weights) != count) {
    abort("data", "The {.arg weights} of {.fn mm} must be a numeric matrix with {count} columns.",
          "Write {.code weights = cbind(w1, w2)}, with a column for each grouping variable.")
  }
  check_rows(
    rowSums(weights < 0) == 0 & rowSums(weights) > 0, apply(weights, 1, toString), name,
    "0 or more, with a positive sum", row.names(frame)
  )
  unname(weights / rowSums(weights))
}
