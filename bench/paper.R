# The time of the paper's experiments on two threads, and the README's figure. If LQMC_UCI names the
# folder of the three UCI files, it also runs the prediction experiment on them.
source("bench/measure.R")
options(lqmc.threads = 2)

names <- c("points", "logistic", "logistic_sgld", "linear", "crossed", "double_well")
times <- lapply(setNames(names, sprintf('`"%s"`', names)), function(name) {
  time <- seconds(result <- lqmc_experiment(name, seed = 1))
  if (name == "linear") {
    ggplot2::ggsave("man/figures/linear.png", plot(result), width = 8, height = 3.6, dpi = 110)
  }
  time
})
publish("paper", list(Seconds = times), "Experiment")

folder <- Sys.getenv("LQMC_UCI")
if (folder != "") {
  read <- function(file) read.csv(file.path(folder, file), check.names = FALSE)
  bike <- read("hour.csv")
  protein <- read("CASP.csv")
  names(protein)[1] <- "RMSD"
  sets <- list(
    `Parkinsons telemonitoring` = read("parkinsons_updrs.data"),
    `Bike sharing` = bike[setdiff(names(bike), c("instant", "dteday", "casual", "registered"))],
    `Protein structure` = protein
  )
  publish("prediction", first = "Data", Map(function(data, response) {
    study <- lqmc_experiment("prediction", data = data, response = response, seed = 1)
    table <- as.data.frame(study)
    table <- table[table$m == 14, ]
    errors <- format(table$mse, digits = 5, big.mark = ",")
    c(list(Rows = nrow(data)), setNames(as.list(errors), table$method))
  }, sets, c("total_UPDRS", "cnt", "RMSD")))
}
