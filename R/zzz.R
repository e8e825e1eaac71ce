.onLoad <- function(libname, pkgname) { # nolint: object_name_linter.
  process$id <- Sys.getpid()
  process$session <- new.env(parent = emptyenv())
  process$capabilities <- .Call(c_capabilities)
  hooks <- c(
    list(marginaleffects = hook_into_marginaleffects),
    lapply(recent_generics, function(methods) register_recent_generics)
  )
  for (package in names(hooks)) {
    setHook(packageEvent(package, "onLoad"), hooks[[package]])
    if (isNamespaceLoaded(package)) hooks[[package]](package)
  }
}
