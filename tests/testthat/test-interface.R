test_that("every released export and method still takes its arguments, by name and by position", {
  released <- read.csv(test_path("fixtures", "interface.csv"))
  expect_gt(nrow(released), 90)
  package <- asNamespace("lqmc")
  methods <- getNamespaceInfo(package, "S3methods")
  offered <- c(getNamespaceExports(package), paste(methods[, 1], methods[, 2], sep = "."))
  expect_equal(setdiff(released$name, offered), character())
  expect_equal(setdiff(released$name[released$exported], getNamespaceExports(package)), character())
  positional <- function(names) names[cumsum(names == "...") == 0]
  for (i in seq_len(nrow(released))) {
    then <- strsplit(released$arguments[i], " ")[[1]]
    now <- formals(get(released$name[i], package))
    names <- as.character(names(now))
    label <- released$name[i]
    expect_equal(setdiff(then, names), character(), label = label)
    expect_equal(head(positional(names), length(positional(then))), positional(then), label = label)
    allowed <- c("...", strsplit(released$required[i], " ")[[1]])
    expect_equal(setdiff(names[as.character(now) == ""], allowed), character(), label = label)
  }
})
