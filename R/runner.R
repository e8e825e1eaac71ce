# A sampler holds everything that is fixed during a run. What changes is the position, a list of the
# matrices `state` and `noise`, each with a column per chain.
new_sampler <- function(model, kernel, steps, threads, motion = NULL, metric = NULL,
                        progress = NULL) {
  list(
    model = model, metric = metric, kernel = kernel_spec(kernel, steps, motion), threads = threads,
    driven = uniform_dim(kernel, model), # how many uniforms per step come from the driver
    memory = NULL, # the steps over which the chain is correlated, if known: see with_row_layout()
    progress = progress # NULL, or the progress bar from new_fit_progress_bar()
  )
}

# Runs the chains from `position` for `steps` steps. Each step uses one row of uniforms from
# `period` (see new_period()), after the first `first_row` rows are skipped. `keep` lists the steps
# whose draws are stored, counted from the start of this call. `wants` may contain these options
# (see src/runner/run.h):
#
# * "positive": also estimate the probability that each variable is positive.
# * "cross": also estimate the covariance of each variable with the next.
# * "products": also average the product of the state and the gradient, over the dense block.
# * "controls": also average the model's control variates.
# * "conditional": use Rao-Blackwellised averages.
# * "states_only": compute no averages.
# * "trace": also store the model's gradient and variables at each stored state.
run_chains <- function(sampler, period, position, keep = numeric(), first_row = 0,
                       steps = period$steps, wants = NULL, grid = NULL, stage = "Sampling",
                       fraction = 0.02, distribute = FALSE, progress = NULL) {
  chains <- ncol(position$state)
  period <- with_row_layout(period, sampler$driven, sampler$memory)
  model <- sampler$model
  if (sampler$kernel$batch_size > 0) model <- for_batches(model, sampler$kernel$anchor)
  call <- list(
    model = model, metric = sampler$metric, kernel = sampler$kernel, driver = period,
    state = position$state, noise = position$noise, chains = chains, first_chain = 1,
    first_row = first_row, steps = steps, keep = as.numeric(keep),
    positive = "positive" %in% wants, cross = "cross" %in% wants, controls = "controls" %in% wants,
    products = if ("products" %in% wants) dense_block_size(model) else 0,
    conditional = "conditional" %in% wants, states_only = "states_only" %in% wants, grid = grid,
    traces = if ("trace" %in% wants) traced_count(model) else 0,
    effect_steps = as.numeric(grid$effect_steps),
    threads = sampler$threads, path = simd_index(), lone_chains = chains <= 2
  )
  if (is.null(progress) && !is.null(sampler$progress)) {
    progress <- sampler$progress$stage(stage, fraction, steps)
  }
  distribute <- distribute && has_future_plan(model)
  run <- if (distribute) run_on_workers(call) else run_in_process(call, progress)
  if (!is.null(progress)) progress(steps)
  if (any(run$fault != 0)) abort_chain_failure(run, sampler, stage)
  run
}

run_in_process <- function(call, progress = NULL) {
  if (is.na(call$threads)) call$threads <- usable_core_count()
  call$progress <- progress
  .Call(c_run, call)
}

position_after <- function(run) run[c("state", "noise")]

# Runs the chains through a `period` (one pass through the driving sequence) in segments that end at
# the steps `stops`. After each segment it calls visit(run, done), with the result of run_chains()
# for that segment and the number of steps so far. With `store`, every draw is kept, so the segments
# are shortened to limit memory use.
run_in_segments <- function(sampler, period, position, visit, stops = period$steps, store = TRUE,
                         wants = NULL, progress = NULL, distribute = FALSE) {
  values <- length(sampler$model$variables) * ncol(position$state)
  longest <- if (store) max(min(64, 2^24 %/% values), 2^21 %/% values, 1) else Inf
  done <- 0
  while (done < period$steps) {
    steps <- min(longest, stops[stops > done] - done)
    run <- run_chains(
      sampler, period, position, if (store) seq_len(steps), done, steps,
      wants = wants, distribute = distribute,
      progress = if (!is.null(progress)) function(more) progress(done + more)
    )
    done <- done + steps
    visit(run, done)
    position <- position_after(run)
  }
}

# Returns how many variables, counting from the first, a trace records. It leaves out any
# integrated-out random effects at the end of the model's table of variables.
traced_count <- function(model) max(which(!model$table$coordinate %in% 0), model$before_effects)
