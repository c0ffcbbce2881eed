/* What the files of this folder share. */
#ifndef RV_EMM_WORK_H
#define RV_EMM_WORK_H

#include "emm/emm.h"

#define snp_workspace RV_NAME(rv_snp_workspace)
#define snp_scores RV_NAME(rv_snp_scores)
#define emm_seed RV_NAME(rv_emm_seed)
#define emm_simulate RV_NAME(rv_emm_simulate)

ptrdiff_t snp_workspace(const rv_snp *snp, ptrdiff_t stride);
double snp_scores(const rv_snp *snp, const double *y, ptrdiff_t count, ptrdiff_t stride,
                  double *sums, double *scores, ptrdiff_t pitch, double *workspace);
void emm_seed(rv_emm_chains *chains, const uint64_t key[3]);
void emm_simulate(const rv_emm_process *process, rv_emm_chains *chains, ptrdiff_t steps,
                  double *out);

#endif
