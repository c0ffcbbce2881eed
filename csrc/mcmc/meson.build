kernels += {'mcmc': files(
  'chain.c', 'conditionals.c', 'drift.c', 'gaussian.c', 'latent.c', 'marginal.c', 'mixture.c',
  'regimes.c', 'stepper.c',
)}
