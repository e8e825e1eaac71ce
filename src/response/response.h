/* The response of a regression: its observations, and the distributional parameters of its
 * family. */
#ifndef LQMC_RESPONSE_RESPONSE_H
#define LQMC_RESPONSE_RESPONSE_H

#include "predictor/predictor.h"
#include "predictor/program.h"

/* The inverse link, which gives a distributional parameter from its unconstrained coordinate x. */
typedef enum {
  LQ_KNOWN,         /* a fixed parameter, which has no coordinate */
  LQ_LOG,           /* exp(x) */
  LQ_LOG_MINUS_ONE, /* 1 + exp(x) */
  LQ_LOGIT,         /* logistic(x), times the upper bound given in `known` */
  LQ_IDENTITY,
  LQ_SIMPLEX,             /* exp(x) times `known`, normalised to sum to 1 over `span` parameters */
  LQ_THRESHOLD_BELOW,     /* a threshold that is exp(x) below the next threshold */
  LQ_THRESHOLD_ABOVE,     /* a threshold that is exp(x) above the previous threshold */
  LQ_THRESHOLD_UNORDERED, /* an unordered threshold, at a distance x from the reference threshold */
  /* 1.01 + 0.98 logistic(x), for the power of the Tweedie family. The family differentiates with
   * respect to the power itself. */
  LQ_TWEEDIE_POWER,
  LQ_LINKS
} lq_link;

/* The distributional parameters of one response.
 *
 * In an ordinal model, one threshold is the reference, and the others are stored as offsets from
 * it. The reference threshold is treated as a regression coefficient: it has index `origin`, and
 * its model-matrix column is all -1. It thus acts as an intercept, which the sampler can move
 * jointly with the random effects. */
typedef struct {
  int32_t count;
  int32_t free;  /* the number of parameters that are estimated, and so have a coordinate */
  int32_t first; /* the index of the first estimated parameter's coordinate */
  bool are_thresholds;
  int32_t origin;
  int32_t span;        /* the length of each simplex of parameters, or 0 if they form no simplex */
  bool linear_simplex; /* which parameterisation a simplex has: see response/simplex.h */
  double log_gamma_span; /* log Gamma(span), which normalises the prior of a simplex */
  const int32_t *links;
  const double *known;
  const lq_prior *priors; /* one prior for each estimated parameter */
  double scaling;         /* the Fisher information is proportional to (first parameter)^scaling */
} lq_parameters;

/* Consecutive observations of one kind (such as observed, or right-censored), padded to a
 * multiple of LQ_PANEL. Their distributional parameters start at index `first_parameter`. */
typedef struct {
  int64_t end;
  lq_case kind;
  int32_t first_parameter;
  bool absent; /* whether this response is missing for these observations */
} lq_part;

typedef struct {
  lq_rows all; /* all the observations */
  /* the index of this response's first linear predictor; the family's predictors come first, and
   * then those of any nonlinear parameters */
  int32_t first_predictor;
  const lq_program *program; /* the nonlinear formula, or NULL */
  int32_t part_count;
  lq_part *parts;
  lq_tally tally;
  lq_parameters parameters;
  /* NULL, or the reference coefficients of the minibatch control variate, followed by the
   * full-data gradient at those coefficients: see response/minibatch.h. */
  const double *anchor;
} lq_response;

static inline int32_t lq_predictor_count(const lq_response *response) {
  return response->all.predictors + lq_program_predictor_count(response->program);
}

/* All the responses of a model. They have the same observations, and every response divides them
 * into consecutive runs (its `parts`) at the same positions. */
typedef struct {
  int32_t count;
  lq_response *each;
  int32_t correlation; /* the index of the term that holds the residual correlations, or -1 */
  /* False if every weight is 0, as when sampling the prior. The likelihood is then skipped,
   * because extreme prior draws would overflow it. */
  bool has_weight;
} lq_responses;

/* The arguments for evaluating a single chain's likelihood on a chunk of observations, with one
 * observation in each SIMD lane. */
struct lq_lone_chunk {
  const lq_rows *rows;
  const lq_panels *panels;
  const lq_span *spans;
  const double *beta;
  const double *parameters; /* each distributional parameter's value, then its link-scale value */
  bool wants_potential;
  /* An aligned array of LQ_CHUNK values for each linear predictor. On entry it holds the
   * predictor without X beta, and on return the derivative of the potential with respect to the
   * predictor. */
  double *eta;
  double *partial_gradient; /* LQ_PANEL partial sums of the gradient for each coefficient */
  /* the negative log-likelihood, then its derivative for each distributional parameter */
  double *sums;
};

#endif
