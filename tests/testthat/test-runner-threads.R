# As if on a machine of 12 cores that nothing limits.
local_free_machine <- function(frame = parent.frame()) {
  unset <- c(core_count_env_vars, "_R_CHECK_PACKAGE_NAME_", "_R_CHECK_LIMIT_CORES_")
  withr::local_envvar(setNames(rep(NA, length(unset)), unset), .local_envir = frame)
  withr::local_options(lqmc.threads = NULL, mc.cores = NULL, .local_envir = frame)
  before <- process$cores
  withr::defer(assign("cores", before, process), frame)
  assign("cores", 12, process)
}

default <- function() lqmc_capabilities()$threads

test_that("the default is every core, less any limit on the job", {
  local_free_machine()
  expect_equal(default(), 12)
  for (variable in core_count_env_vars) {
    withr::with_envvar(setNames("3", variable), expect_equal(default(), 3))
  }
  withr::with_envvar(c(OMP_NUM_THREADS = "4,2", NSLOTS = "6"), expect_equal(default(), 4))
  withr::with_envvar(c(NCPUS = "all", NSLOTS = "0", PBS_NUM_PPN = "99"), {
    expect_equal(default(), 12)
  })
  withr::with_options(list(mc.cores = 1), expect_equal(default(), 1))
  withr::with_envvar(c("_R_CHECK_LIMIT_CORES_" = "TRUE"), expect_equal(default(), 2))
  withr::with_envvar(c("_R_CHECK_PACKAGE_NAME_" = "lqmc"), expect_equal(default(), 2))
  withr::with_envvar(c("_R_CHECK_LIMIT_CORES_" = "false"), expect_equal(default(), 12))
  withr::with_options(list(lqmc.threads = 20, mc.cores = 1), expect_equal(default(), 20))
  withr::with_options(list(lqmc.threads = 0), expect_refused(default(), "argument", "threads"))
})

test_that("a container's quota is read from either layout, and from the groups above", {
  quota <- function(group, ...) {
    root <- withr::local_tempdir()
    files <- c("proc/self/cgroup" = group, vapply(list(...), identity, ""))
    names(files)[-1] <- file.path("sys/fs/cgroup", names(files)[-1])
    for (name in names(files)) {
      dir.create(dirname(file.path(root, name)), showWarnings = FALSE, recursive = TRUE)
      writeLines(files[[name]], file.path(root, name))
    }
    cgroup_cpu_quota(root)
  }
  expect_equal(quota("0::/", cpu.max = "250000 100000"), 2.5)
  expect_equal(quota("0::/", cpu.max = "max 100000"), Inf)
  expect_equal(quota("0::/a/b", "a/cpu.max" = "300000 100000", "a/b/cpu.max" = "max 100000"), 3)
  old <- function(time) {
    quota(
      "5:cpuset:/other\n4:cpu,cpuacct:/docker/abc", "cpu/cpu.cfs_quota_us" = time,
      "cpu/cpu.cfs_period_us" = "50000", "other/cpu.max" = "1 2"
    )
  }
  expect_equal(old("200000"), 4)
  expect_equal(old("-1"), Inf)
  expect_equal(cgroup_cpu_quota(withr::local_tempdir()), Inf)
})

test_that("a process that is pinned to one processor uses one thread", {
  skip_on_cran()
  skip_unless_installed()
  skip_if_not(Sys.info()[["sysname"]] == "Linux")
  expect_equal(callr::r(function() {
    parallel::mcaffinity(parallel::mcaffinity()[1])
    lqmc::lqmc_capabilities()$threads
  }), 1)
})

test_that("a forked process uses one thread unless it is given more", {
  skip_on_cran()
  skip_on_os("windows")
  local_free_machine()
  withr::local_options(lqmc.threads = 4)
  found <- parallel::mclapply(1:2, function(i) c(default(), check_threads(3)), mc.cores = 2)
  expect_equal(found, list(c(1, 3), c(1, 3)))
})

test_that("a worker uses one thread", {
  skip_on_cran()
  skip_if_not_installed("future")
  skip_unless_installed()
  local_free_machine()
  on_twelve_cores <- quote({
    assign("cores", 12, asNamespace("lqmc")$process)
    lqmc::lqmc_capabilities()$threads
  })
  cluster <- parallel::makeCluster(1)
  withr::defer(parallel::stopCluster(cluster))
  expect_equal(parallel::clusterCall(cluster, eval, on_twelve_cores), list(1))
  previous <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(previous))
  asked <- future::future(on_twelve_cores, substitute = FALSE, globals = FALSE)
  expect_equal(future::value(asked), 1)
})

test_that("a mirai worker takes one core", {
  skip_on_cran()
  skip_unless_installed()
  skip_if_not_installed("mirai")
  cluster <- mirai::make_cluster(1)
  withr::defer(parallel::stopCluster(cluster))
  expect_equal(parallel::clusterEvalQ(cluster, lqmc::lqmc_capabilities()$threads)[[1]], 1)
})
