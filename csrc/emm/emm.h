/* The efficient method of moments: an auxiliary density's scores, and long simulations. */
#ifndef RV_EMM_H
#define RV_EMM_H

#include "square_root/square_root.h"

enum { RV_SNP_MAX_ORDER = 16, RV_EMM_CHAINS = 32 };

/* Gallant and Tauchen's seminonparametric density. With e = y - (psi0 + sum of psi_i y[-i]),
 * R = tau0 + sum of tau_i |e[-i]| and z = e / R, it is (P(z)^2 + floor + tail H_K(z)^2) phi(z) / R
 * over its integral, where P = 1 + a_1 H_1 + ... + a_K H_K in orthonormal Hermite polynomials. */
typedef struct {
    int lags, arch, hermite;
    double floor, tail;
    const double *theta; /* psi, tau and a */
} rv_snp;

/* Chains that run side by side, with the state of each. */
typedef struct {
    rv_streams streams;
    double rate[RV_EMM_CHAINS];     /* less its long-run mean */
    double variance[RV_EMM_CHAINS]; /* of one substep's change */
} rv_emm_chains;

typedef struct {
    rv_reversion step; /* of the variance, over one substep */
    double keep;       /* what one substep leaves of the rate's distance from its mean */
    double mean;
    int substeps;
} rv_emm_process;

typedef struct {
    ptrdiff_t (*workspace)(const rv_snp *snp, ptrdiff_t stride); /* in doubles */
    /* The log-likelihood of y[0] to y[count - 1]. A lag is `stride` places back, and lags + arch of
     * them must precede y[0]. Each parameter's scores are written to its row of `scores`, whose
     * rows are `pitch` apart, or if that is NULL added to `sums`. */
    double (*scores)(const rv_snp *snp, const double *y, ptrdiff_t count, ptrdiff_t stride,
                     double *sums, double *scores, ptrdiff_t pitch, double *workspace);
    void (*seed)(rv_emm_chains *chains, const uint64_t key[3]);
    /* Move every chain on by `steps`, writing a row of rates after each. */
    void (*simulate)(const rv_emm_process *process, rv_emm_chains *chains, ptrdiff_t steps,
                     double *out);
} rv_emm_api;

RV_DISPATCH(rv_emm_api, rv_emm)

#endif
