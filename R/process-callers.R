# What the calls that are running show of another package.

# The frame of the nearest running call to one of a package's functions, or NULL. Some packages
# keep from their methods an argument that decides what the answer has to be.
calling_frame <- function(package, name) {
  wanted <- if (isNamespaceLoaded(package)) asNamespace(package)[[name]]
  for (depth in rev(seq_len(sys.nframe()))) {
    if (identical(sys.function(depth), wanted)) {
      return(sys.frame(depth))
    }
  }
}

# The value of an argument in such a frame; NULL if it was left out and has no default.
calling_argument <- function(frame, name) {
  if (!is.null(frame)) unless_failing(get0(name, frame, inherits = FALSE))
}
