# Which generated quantities depend on random numbers. Calling the program again cannot tell: one
# that is rarely anything but 0 passes for a constant. So its text is followed, statement by
# statement, until no more names are found.
random_stan_names <- function(code) {
  statements <- generated_statements(code)
  found <- list(names = character(), blocks = integer())
  repeat {
    before <- found
    found <- follow_randomness(statements, found)
    if (identical(found, before)) {
      return(found$names)
    }
  }
}

# Each ends with a semicolon or a brace.
generated_statements <- function(code) {
  strings_and_comments <- "(?s)\"[^\"]*\"|/\\*.*?\\*/|(//|#)[^\n]*"
  code <- gsub(strings_and_comments, " ", paste(code, collapse = "\n"), perl = TRUE)
  start <- regexpr("generated\\s+quantities", code)
  code <- if (start > 0) substring(code, start) else ""
  # The braces of an array are not those of a block.
  array <- "\\{([^;{}]*[^;{}\\s][^;{}]*)\\}"
  while (grepl(array, code, perl = TRUE)) code <- gsub(array, "(\\1)", code, perl = TRUE)
  regmatches(code, gregexpr("[^;{}]*[;{}]", code))[[1]]
}

# One pass. `found` has the random `names`, and the `blocks` that run or stop at random, by the
# position of the statement that opens them.
follow_randomness <- function(statements, found) {
  is_random <- function(text) {
    words <- regmatches(text, gregexpr("\\w+", text))[[1]]
    any(endsWith(words, "_rng") | words %in% found$names)
  }
  open <- integer()
  after_random_test <- FALSE
  for (i in seq_along(statements)) {
    text <- statements[i]
    if (endsWith(text, "}")) {
      after_random_test <- any(utils::tail(open, 1) %in% found$blocks)
      open <- utils::head(open, -1)
      next
    }
    target <- assignment_target(text)
    test <- if (is.null(target)) text else sub(paste0("\\b", target, "\\b.*"), "", text)
    after_random_test <- is_random(test) || (after_random_test && grepl("^\\s*else\\b", text))
    by_prob <- after_random_test || any(open %in% found$blocks)
    if (endsWith(text, "{")) open <- c(open, i)
    if (by_prob || is_random(text)) found$names <- union(found$names, target)
    if (by_prob) found$blocks <- union(found$blocks, steered_blocks(statements, i, open))
  }
  found
}

# The block that statement `i` opens, or the loop that it leaves.
steered_blocks <- function(statements, i, open) {
  loops <- open[grepl("\\b(for|while)\\b", statements[open])]
  c(
    if (endsWith(statements[i], "{")) i,
    if (grepl("\\b(break|continue)\\b", statements[i])) utils::tail(loops, 1)
  )
}

# The variable that a statement assigns to, or NULL. A declaration's bounds have `=` in them too.
assignment_target <- function(text) {
  while (grepl("\\[[^][]*\\]", text)) text <- gsub("\\[[^][]*\\]", "", text)
  pattern <- "[A-Za-z]\\w*(?=(\\.\\d+)*\\s*((\\.?[-+*/])?=(?!=)|<-))"
  targets <- regmatches(text, gregexpr(pattern, text, perl = TRUE))[[1]]
  if (length(targets) > 0) targets[length(targets)]
}
