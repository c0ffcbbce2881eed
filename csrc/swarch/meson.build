kernels += {'swarch': files('api.c', 'filter.c', 'stepper.c')}
