/* The table of entry points. */
#include "emm/work.h"

const rv_emm_api RV_NAME(rv_emm) = {snp_workspace, snp_scores, emm_seed, emm_simulate};
