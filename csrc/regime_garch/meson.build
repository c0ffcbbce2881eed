kernels += {'regime_garch': files('api.c', 'filter.c', 'scores.c', 'stepper.c', '../dist/rounded.c')}
