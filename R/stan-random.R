# Returns the names of the generated quantities that depend on random numbers. Rerunning the program
# is not a reliable test, because a quantity that is nearly always 0 looks constant. So randomness
# is traced through the source code, statement by statement, until no more names are found.
random_generated_quantities <- function(code) {
  statements <- generated_block_statements(code)
  found <- list(names = character(), blocks = integer())
  repeat {
    before <- found
    found <- propagate_rng_dependence(statements, found)
    if (identical(found, before)) {
      return(found$names)
    }
  }
}

# Splits the generated quantities block into statements, each ending in a semicolon or a brace.
generated_block_statements <- function(code) {
  strings_and_comments <- "(?s)\"[^\"]*\"|/\\*.*?\\*/|(//|#)[^\n]*"
  code <- gsub(strings_and_comments, " ", paste(code, collapse = "\n"), perl = TRUE)
  start <- regexpr("generated\\s+quantities", code)
  code <- if (start > 0) substring(code, start) else ""
  # The braces of array literals become parentheses, so that they are not mistaken for blocks.
  array <- "\\{([^;{}]*[^;{}\\s][^;{}]*)\\}"
  while (grepl(array, code, perl = TRUE)) code <- gsub(array, "(\\1)", code, perl = TRUE)
  regmatches(code, gregexpr("[^;{}]*[;{}]", code))[[1]]
}

# Makes one pass through the Stan statements, and adds to `found` whatever is newly seen to be
# random. `found$names` has the variables that depend on random numbers. `found$blocks` has the
# blocks in braces that are entered or left under a random condition. A block is identified by the
# index of its opening statement.
propagate_rng_dependence <- function(statements, found) {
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
    if (by_prob) found$blocks <- union(found$blocks, controlled_blocks(statements, i, open))
  }
  found
}

# Returns the blocks that statement `i` controls: any block that the statement opens, and any loop
# that it leaves by `break` or `continue`. `open` lists the blocks that enclose the statement.
controlled_blocks <- function(statements, i, open) {
  loops <- open[grepl("\\b(for|while)\\b", statements[open])]
  c(
    if (endsWith(statements[i], "{")) i,
    if (grepl("\\b(break|continue)\\b", statements[i])) utils::tail(loops, 1)
  )
}

# Returns the variable that a statement assigns to, or NULL. The last match is used, because bounds
# in a declaration, such as <lower=0>, also look like assignments.
assignment_target <- function(text) {
  while (grepl("\\[[^][]*\\]", text)) text <- gsub("\\[[^][]*\\]", "", text)
  pattern <- "[A-Za-z]\\w*(?=(\\.\\d+)*\\s*((\\.?[-+*/])?=(?!=)|<-))"
  targets <- regmatches(text, gregexpr(pattern, text, perl = TRUE))[[1]]
  if (length(targets) > 0) targets[length(targets)]
}
