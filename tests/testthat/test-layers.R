# A file's prefix is its layer. Code may call into its own line here, and into those above it. The
# two sides of the model's contract may not call each other at all.
layers <- list(
  below = list(
    "conditions", c("limits", "language", "matrix", "bounds"), c("check", "column", "foreign"),
    "process", "freeze", c("driver", "random"), "contract", "mode"
  ),
  sampler = list("kernel", "runner", "estimate", "warmup", "sample"),
  models = list(
    "prior", c("family", "predictor"), "response", "term", "problem", "formula", "approximation",
    "regression", c("model", "custom", "stan", "tmb")
  ),
  above = list(
    "saved", "lqmc", "fit", "predict", "update", "validation", "plot", "report", "study",
    "experiment",
    "ecosystem", "zzz"
  )
)

source_files <- function(...) {
  files <- Sys.glob(test_path("..", "..", ...))
  skip_if(length(files) == 0, "the sources are not beside the tests")
  files
}

# The code of each top-level object, with the `prefix` of its file.
definitions <- function() {
  do.call(c, lapply(source_files("R", "*.R"), function(file) {
    assignments <- Filter(function(x) is_call_to(x, "<-"), parse(file, keep.source = FALSE))
    names(assignments) <- vapply(assignments, function(x) as.character(x[[2]]), "")
    lapply(assignments, function(x) list(code = x[[3]], prefix = sub("[-.].*", "", basename(file))))
  }))
}

words_in <- function(code) unlist(strsplit(deparse(code), "[^[:alnum:]._%|]+"))

# The calls that go down the list of layers, or across the contract.
calls_against <- function(defined) {
  lines <- unlist(layers, recursive = FALSE)
  places <- match(lapply(defined, `[[`, "prefix"), unlist(lines))
  line <- rep(seq_along(lines), lengths(lines))[places]
  side <- rep(names(layers), lengths(layers))[line]
  unlist(lapply(seq_along(defined), function(i) {
    wrong <- !(line <= line[i]) %in% TRUE | (side[i] == "models" & side == "sampler")
    code <- as.function(list(defined[[i]]$code))
    # findGlobals() is slow, so it checks only the code that has a suspect name.
    suspects <- intersect(names(defined)[wrong], words_in(body(code)))
    used <- if (length(suspects) > 0) intersect(suspects, codetools::findGlobals(code))
    sprintf("%s calls %s", names(defined)[i], used)
  }))
}

# The names that follow `model$` anywhere in some code.
model_fields <- function(code) {
  text <- paste(deparse(code), collapse = "")
  found <- regmatches(text, gregexpr('model(\\$|\\[\\[")\\K\\w+', text, perl = TRUE))
  unique(unlist(found))
}

kind_words <- paste0(
  "custom|stan_|tmb|crossed|double_well|regression|marginal|formula|design|horseshoe|smooths?\\b|",
  "famil|prior|\\bterms?\\b|covariance_|LQ_MODEL_[A-J L-Z]"
)

test_that("calls between layers run one way", {
  skip_if_not_installed("codetools")
  defined <- definitions()
  expect_equal(anyDuplicated(names(defined)), 0)
  expect_equal(calls_against(defined), character())

  # The check sees a call downwards, and one across the contract.
  planted <- defined[c("warm_up", "with_layout", "new_model")]
  planted$new_model$code <- planted$with_layout$code <- quote(function() warm_up())
  expect_setequal(calls_against(planted), paste(c("with_layout", "new_model"), "calls warm_up"))
})

test_that("the sampler reads only a model's contract, and names no kind of model, term or prior", {
  sampler <- Filter(function(one) one$prefix %in% unlist(layers$sampler), definitions())
  fields <- unique(unlist(lapply(sampler, function(one) model_fields(one$code))))
  expect_gt(length(fields), 8)
  expect_equal(setdiff(fields, names(new_model("any", "", new_variables("x")))), character())
  symbols <- unique(unlist(lapply(sampler, function(one) all.names(one$code))))
  expect_equal(grep(kind_words, symbols, value = TRUE), character())
})

test_that("nor does the sampler's C, which includes only the contract's headers", {
  files <- c(source_files("src", "kernel", "*.[ch]"), source_files("src", "runner", "*.[ch]"))
  lines <- unlist(lapply(c(files, source_files("src", "entry-run.c")), readLines))
  included <- unique(sub('#include "(.*)"', "\\1", grep('^#include "', lines, value = TRUE)))
  outside <- included[!grepl("^(kernel|runner|driver|simd|memory|entry)", included)]
  # The builds for each instruction set also compile the Pareto smoothing, which no sampler calls.
  outside <- outside[!startsWith(outside, "validation/")]
  expect_setequal(outside, c("model/model.h", "model/request.h", "model/table.h"))
  code <- gsub("(?s)/\\*.*?\\*/", "", paste(lines, collapse = "\n"), perl = TRUE)
  words <- unique(strsplit(code, "\\W+")[[1]])
  expect_equal(grep(kind_words, words, value = TRUE), character())
  expect_false(grepl("model->data", code, fixed = TRUE))
})

test_that("only the formula reader and the predictors ask what shape a regression has", {
  files <- source_files("R", "*.R")
  asking <- function(question) {
    basename(Filter(function(file) question %in% all.names(parse(file)), files))
  }
  expect_match(asking("is_nonlinear"), "formula|predictor")
  expect_match(asking("has_several_responses"), "formula")
})
