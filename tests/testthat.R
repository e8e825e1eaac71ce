# Otherwise callr would take over the signal by which parallel reaps its forks.
Sys.setenv(PROCESSX_NOTIFY_OLD_SIGCHLD = "true")
library(testthat)
library(lqmc)

test_check("lqmc")
