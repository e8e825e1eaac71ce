destination: site
template:
  bootstrap: 5

reference:
  - title: Fit
    contents: [lqmc-package, lqmc, formula_syntax, structured_terms, lqmc_family, priors, prior_horseshoe,
      prior_summary, data_and_weights, sampler_settings, extend]
  - title: Read a fit
    contents: [summary.lqmc_fit, plot.lqmc_fit, derive, expectation, accessors, group_effects, ecosystem]
  - title: Predict
    contents: [predict.lqmc_regression, posterior_predict, rstantools_summaries]
  - title: Check and report
    contents: [residuals.lqmc_regression, proportional_hazards, methods_text]
  - title: Compare
    contents: [cross_validation, marginal_likelihood, prior_sensitivity]
  - title: Plan a study
    contents: [simulation_study, plot.lqmc_simulation]
  - title: Models, kernels and drivers
    contents:
      - models
      - model_stan
      - model_tmb
      - model_custom
      - model_potential
      - kernels
      - step_decay
      - drivers
      - cud_sequence
      - cud_generator
      - cud_quality
      - lqmc_capabilities
  - title: Compare samplers
    contents:
      - lqmc_experiment
      - mse_study
      - summary.lqmc_study
      - ground_truth
      - variance_reduction
      - lqmc_theory

articles:
  - title: Guides
    navbar: ~
    contents: [lqmc, recipes, families, priors, checking, report, coming-from, custom-models, paper, cud, design]
