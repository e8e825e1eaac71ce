# Inspection of the call stack, to read arguments that were given to another package's functions.

# Returns the frame of the innermost active call to the function `name` of `package`, or NULL if
# there is no such call. This is needed because some packages call a method of lqmc without passing
# on an argument that determines what the method must return.
calling_frame <- function(package, name) {
  wanted <- if (isNamespaceLoaded(package)) asNamespace(package)[[name]]
  for (depth in rev(seq_len(sys.nframe()))) {
    if (identical(sys.function(depth), wanted)) {
      return(sys.frame(depth))
    }
  }
}

# Returns the value of an argument in a frame from calling_frame(), or NULL if the argument is
# missing and has no default.
argument_value_in_frame <- function(frame, name) {
  if (!is.null(frame)) try_or_null(get0(name, frame, inherits = FALSE))
}
