# Finds the names that `code` may look up outside itself, apart from those already `defined`.
# Returns them as `variables` and `functions`. A third element, `mentioned`, has every name and
# string in the code, including local names.
#
# A variable is local only after an assignment that is certain to have run, so `mu <- c(mu)` reads
# the outer `mu`. Strings count as names too, because a function such as do.call() or get() may look
# them up.
free_names <- function(code, defined = character()) {
  found <- list2env(list(variables = character(), functions = character(), strings = character()))
  walk_code(code, defined, found)
  strings <- unique(found$strings)
  by_name <- any(found$functions %in% c("get", "get0", "mget", "exists", "as.name", "as.symbol"))
  list(
    variables = unique(c(found$variables, if (by_name) strings)),
    functions = unique(c(found$functions, strings)), mentioned = c(all.names(code), strings)
  )
}

# Records the free names of `code` in the environment `found`. Returns the names that are certain to
# be defined after the code has run.
walk_code <- function(code, defined, found) {
  if (is.name(code)) {
    name <- sub("^[.][.][0-9]+$", "...", as.character(code))
    if (!name %in% c("", defined)) found$variables <- c(found$variables, name)
  } else if (is.character(code)) {
    found$strings <- c(found$strings, code[nchar(code, "bytes") %in% 1:256 & !is.na(code)])
  } else if (is.call(code)) {
    return(walk_call(unclass(code), defined, found))
  }
  defined
}

walk_each <- function(operands, defined, found) {
  lapply(as.list(operands), function(code) if (!missing(code)) walk_code(code, defined, found))
}

walk_call <- function(code, defined, found) {
  head <- if (is.name(code[[1]])) as.character(code[[1]]) else ""
  operands <- as.list(code)[-1]
  if (head == "") walk_code(code[[1]], defined, found)
  found$functions <- c(found$functions, setdiff(head, ""))
  if (head %in% c("...length", "...elt", "...names")) walk_code(quote(...), defined, found)
  switch(head,
    "{" = for (operand in operands) defined <- walk_code(operand, defined, found),
    "<-" = ,
    "=" = ,
    "<<-" = defined <- walk_assignment(operands, head == "<<-", defined, found),
    "if" = {
      branches <- walk_each(operands[-1], walk_code(operands[[1]], defined, found), found)
      if (length(branches) == 2) defined <- intersect(branches[[1]], branches[[2]])
    },
    "for" = {
      walk_code(operands[[2]], defined, found)
      walk_code(operands[[3]], c(defined, as.character(operands[[1]])), found)
    },
    "function" = walk_each(c(operands[[1]], operands[2]), c(defined, names(operands[[1]])), found),
    "$" = ,
    "@" = walk_code(operands[[1]], defined, found),
    "::" = ,
    ":::" = NULL,
    walk_each(operands, defined, found)
  )
  defined
}

walk_assignment <- function(operands, outer, defined, found) {
  defined <- walk_code(operands[[2]], defined, found)
  target <- operands[[1]]
  if (is.call(target)) walk_code(target, defined, found)
  while (is.call(target)) {
    found$functions <- c(found$functions, paste0(function_name(target), "<-"))
    target <- target[[2]]
  }
  if (outer) found$variables <- c(found$variables, as.character(target))
  c(defined, if (!outer) as.character(target))
}
