# Saves a user's functions in a fit. Serialising a closure saves its whole environment, yet omits
# the global variables that the closure needs. freeze() instead copies a value and its enclosing
# environments, including the global one, keeping only the names that the value's code can read. The
# copy is stored serialised, and thaw() restores it.

freeze <- function(value) serialise_copy(new_copier()$value(value))

# Freezes the variables of the environment `home` that are needed to evaluate `expressions` later.
# Names in `except` are left out, because their values will be supplied at evaluation.
freeze_scope <- function(expressions, home, except) {
  serialise_copy(new_copier()$scope(list_call(expressions), home, except))
}

# Serialises a value that new_copier() has copied. External pointers are stored beside the bytes,
# because serialisation would reset them. Compiled functions therefore keep working for the rest of
# the R session.
serialise_copy <- function(copy) {
  pointers <- list()
  bytes <- serialize(copy, NULL, refhook = function(reference) {
    if (typeof(reference) == "externalptr") {
      pointers <<- c(pointers, reference)
      as.character(length(pointers))
    }
  })
  list(bytes = bytes, pointers = pointers)
}

thaw <- function(frozen) {
  with_context(
    unserialize(frozen$bytes, refhook = function(index) frozen$pointers[[as.integer(index)]]),
    "malformed", "The fit's saved code is damaged"
  )
}

# Returns two functions: value() copies an R object, and scope() copies the variables that some code
# reads from an environment. Each environment is copied only once, so a variable common to two
# functions is still common to their copies.
new_copier <- function() {
  copier <- list2env(list(originals = list(), copies = list(), whole = list()))
  # `packages` will hold whatever the code uses from attached packages. It is the parent of the
  # copied global environment. Its own parent is the base environment, so a lookup never reaches the
  # real global environment.
  copier$packages <- new.env(FALSE, baseenv())
  list(
    value = function(value) copy_value(value, copier),
    scope = function(code, home, except) copy_used_bindings(free_names(code, except), home, copier)
  )
}

is_package_environment <- function(frame) {
  isNamespace(frame) || identical(frame, baseenv()) || identical(frame, emptyenv()) ||
    startsWith(environmentName(frame), "package:")
}

match_environment <- function(frame, frames) Position(function(x) identical(x, frame), frames)

# Returns the copy of an environment, creating an empty one on first use. Package environments are
# not copied.
copy_frame <- function(frame, copier) {
  if (is_package_environment(frame)) {
    return(frame)
  }
  known <- match_environment(frame, copier$originals)
  if (!is.na(known)) {
    return(copier$copies[[known]])
  }
  global <- identical(frame, globalenv())
  copy <- new.env(FALSE, if (global) copier$packages else copy_frame(parent.env(frame), copier))
  copier$originals <- c(copier$originals, frame)
  copier$copies <- c(copier$copies, copy)
  copy
}

copy_value <- function(value, copier) {
  if (isS4(value) && !is.function(value)) {
    return(value)
  }
  if (is.environment(value)) {
    return(copy_whole_environment(value, copier))
  }
  if (typeof(value) == "closure" && !isNamespace(environment(value))) {
    bare <- utils::removeSource(value)
    code <- call("function", formals(bare), body(bare))
    copy <- eval(code[1:3], baseenv())
    environment(copy) <- copy_used_bindings(free_names(code), environment(value), copier)
    attributes(copy) <- attributes(bare)
    value <- copy
  } else if (typeof(value) == "list") {
    value <- `attributes<-`(lapply(unclass(value), copy_value, copier), raw_attributes(value))
  }
  copy_attributes(value, copier)
}

# Like attributes(), but keeps a data frame's automatic row names in their compact form.
raw_attributes <- function(value) {
  kept <- attributes(value)
  if (is.data.frame(value)) kept$row.names <- .row_names_info(value, 0)
  kept
}

copy_attributes <- function(value, copier) {
  for (name in names(Filter(is.recursive, attributes(value)))) {
    held <- attr(value, name)
    attr(value, name) <- if (name == ".Environment" && is.language(value)) {
      copy_used_bindings(free_names(attr(value, "predvars") %||% value), held, copier)
    } else {
      copy_value(held, copier)
    }
  }
  for (class in oldClass(value)) copy_methods(paste0(".", class), endsWith, globalenv(), copier)
  value
}

# Copies an environment that is itself data, such as a list element, rather than a function's
# enclosure. All its variables are copied, since code may read any of them.
copy_whole_environment <- function(frame, copier) {
  copy <- copy_frame(frame, copier)
  seen <- !is.na(match_environment(frame, copier$whole))
  if (!is_package_environment(frame) && !identical(frame, globalenv()) && !seen) {
    copier$whole <- c(copier$whole, frame)
    for (name in sort(names(frame))) copy_binding(name, frame, copier)
    attributes(copy) <- attributes(frame)
  }
  copy
}

# Copies the variables and functions in `names`, a result of free_names(), looking each one up from
# the environment `frame`. Returns the copy of `frame`.
copy_used_bindings <- function(names, frame, copier) {
  start <- if (is_package_environment(frame)) new.env(FALSE, frame) else copy_frame(frame, copier)
  for (name in names$variables) look_up_and_copy(name, "any", frame, start, copier)
  for (name in names$functions) look_up_and_copy(name, "function", frame, start, copier)
  copy_methods(paste0(names$functions, "."), startsWith, frame, copier)
  if (any(c(".GlobalEnv", "globalenv") %in% unlist(names))) {
    global <- copy_frame(globalenv(), copier)
    global$.GlobalEnv <- global
    global$globalenv <- as.function(list(quote(.GlobalEnv)), global)
    for (name in intersect(names$mentioned, names(globalenv()))) {
      copy_binding(name, globalenv(), copier)
    }
  }
  start
}

# Copies user-defined S3 methods, which are reached by dispatch and so are not named in the code.
# They are recognised by name. To find the methods of a generic, `affixes` has prefixes such as
# "print." and `has_affix` is startsWith(). To find the methods for a class, `affixes` has suffixes
# such as ".myclass" and `has_affix` is endsWith().
copy_methods <- function(affixes, has_affix, frame, copier) {
  while (!is_package_environment(frame)) {
    dotted <- sort(grep(".", names(frame), fixed = TRUE, value = TRUE))
    for (name in Filter(function(name) any(has_affix(name, affixes)), dotted)) {
      if (has_binding(name, "function", frame)) copy_binding(name, frame, copier)
    }
    if (identical(frame, globalenv())) break
    frame <- parent.env(frame)
  }
}

has_binding <- function(name, mode, frame) {
  tryCatch(exists(name, frame, mode = mode, inherits = FALSE), error = function(error) FALSE)
}

# Looks up `name` from the environment `frame` as R would, and copies the variable that it finds.
# `mode` is "any" or "function". `start` is the environment that replaces `frame` in the copy.
look_up_and_copy <- function(name, mode, frame, start, copier) {
  passed <- list(frame)
  while (!has_binding(name, mode, frame)) {
    if (identical(frame, emptyenv())) {
      return()
    }
    frame <- parent.env(frame)
    passed <- c(passed, frame)
  }
  global <- !is.na(match_environment(globalenv(), passed))
  namespace <- any(vapply(passed, isNamespace, NA))
  if (identical(frame, baseenv()) || (namespace && !global)) {
    return()
  }
  # Namespaces are not copied, so a lookup that passes through one goes on to the real global
  # environment and not to its copy. If this lookup passed through a namespace, the value is
  # therefore stored in `start`, the environment in which the frozen code begins its lookups.
  into <- if (namespace) start else if (global && !identical(frame, globalenv())) copier$packages
  copy_binding(name, frame, copier, into %||% copy_frame(frame, copier))
}

copy_binding <- function(name, frame, copier, into = copy_frame(frame, copier)) {
  if (name %in% names(into)) {
    return()
  }
  if (is_package_environment(frame)) {
    export <- call("getExportedValue", sub("^package:", "", environmentName(frame)), name)
    return(eval(call("delayedAssign", name, export, baseenv(), into)))
  }
  lookup <- if (name == "...") quote(base::list(...)) else as.name(name)
  value <- try_or_null(list(eval(lookup, frame)))
  if (is.null(value)) {
    return()
  }
  # Reserve the name before copying the value, or a recursive function would be copied for ever.
  assign(name, NULL, into)
  value <- copy_value(value[[1]], copier)
  assign(name, if (name == "...") as_dots(value) else value, into)
}

# Converts a list of `values` to the object that R binds to `...` in a function's environment.
as_dots <- function(values) {
  capture <- function(...) {
    list(...)
    environment()
  }
  mget("...", do.call(capture, values, quote = TRUE, envir = baseenv()))[[1]]
}
