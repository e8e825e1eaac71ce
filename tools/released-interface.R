# Adds the installed package's exports and methods, with their arguments, to
# tests/testthat/fixtures/interface.csv. Run it for a release. No row is ever changed or removed.
file <- "tests/testthat/fixtures/interface.csv"
package <- asNamespace("lqmc")
methods <- getNamespaceInfo(package, "S3methods")
# The generics that only the package itself calls are no promise.
methods <- methods[!methods[, 1] %in% setdiff(ls(package), getNamespaceExports(package)), ]
functions <- c(getNamespaceExports(package), paste(methods[, 1], methods[, 2], sep = "."))
rows <- lapply(sort(unique(functions)), function(name) {
  arguments <- formals(get(name, package))
  data.frame(
    name = name, exported = name %in% getNamespaceExports(package),
    arguments = paste(names(arguments), collapse = " "),
    required = paste(
      setdiff(names(arguments)[as.character(arguments) == ""], "..."), collapse = " "
    )
  )
})
old <- if (file.exists(file)) read.csv(file)
write.csv(unique(do.call(rbind, c(list(old), rows))), file, row.names = FALSE)
