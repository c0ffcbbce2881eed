kernels += {'mcmc': files(
  'chain.c', 'conditionals.c', 'drift.c', 'gaussian.c', 'latent.c', 'mixture.c', 'regimes.c',
  'stepper.c',
)}
