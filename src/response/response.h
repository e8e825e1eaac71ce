/* The response of a regression: its rows, and the parameters of its family. */
#ifndef LQMC_RESPONSE_RESPONSE_H
#define LQMC_RESPONSE_RESPONSE_H

#include "predictor/predictor.h"
#include "predictor/program.h"

/* How a family's parameter follows from its coordinate x. */
typedef enum {
  LQ_KNOWN,        /* it has none */
  LQ_LOG,          /* exp(x) */
  LQ_LOG_OVER_ONE, /* 1 + exp(x) */
  LQ_LOGIT,        /* logistic(x), times its `known` ceiling */
  LQ_IDENTITY,
  LQ_SHARE,   /* exp(x) times its `known` factor, over the sum of that in its span */
  LQ_FALLING, /* a threshold that is exp(x) below the next */
  LQ_RISING,  /* one that is exp(x) above the last */
  LQ_APART,   /* one that is x from the origin, in no order */
  LQ_LINKS
} lq_link;

/* Thresholds are measured from one of them, which is known to be 0 here: it is the
 * coefficient `origin`, of a column of -1, and so moves with the group effects as an intercept
 * does. */
typedef struct {
  int32_t count;
  int32_t free;  /* how many have a coordinate */
  int32_t first; /* the first of those coordinates */
  bool are_thresholds;
  int32_t origin;
  int32_t span; /* how many shares add up to 1, or 0 if these are not shares */
  const int32_t *links;
  const double *known;
  const lq_prior *priors; /* one for each coordinate */
  double scaling;         /* the information is proportional to this power of the first */
} lq_parameters;

/* A run of whole panels of one case, whose parameters start at `first_parameter`. */
typedef struct {
  int64_t end;
  lq_case kind;
  int32_t first_parameter;
  bool absent; /* whether these rows have only other responses */
} lq_part;

typedef struct {
  lq_rows all;               /* from the first row on */
  int32_t first_predictor;   /* its family's come first, and then any parameters of `program` */
  const lq_program *program; /* or NULL */
  int32_t part_count;
  lq_part *parts;
  lq_tally tally;
  lq_parameters parameters;
  /* NULL, or coefficients and then the whole gradient there: see response/minibatch.h. */
  const double *anchor;
} lq_response;

static inline int32_t lq_predictors_of(const lq_response *response) {
  return response->all.predictors + lq_program_predictors(response->program);
}

/* They share their rows, and their parts have the same ends. */
typedef struct {
  int32_t count;
  lq_response *each;
  int32_t correlation; /* the term that has the correlations of their residuals, or -1 */
  bool has_weight; /* false for the prior alone, whose far draws would overflow a row's density */
} lq_responses;

/* One chain, which a wider path takes through a chunk with a row in each lane. */
struct lq_lone_chunk {
  const lq_rows *rows;
  const lq_panels *panels;
  const lq_span *spans;
  const double *beta;
  const double *parameters; /* the value and the `linked` of each */
  bool wants_potential;
  double *eta; /* LQ_CHUNK for each predictor, aligned: all but X beta, and then the residual */
  double *partial_gradient; /* LQ_PANEL partial sums for each column */
  double *sums;             /* as family_sums */
};

#endif
