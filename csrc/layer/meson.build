kernels += {'layer': files('api.c', 'filter.c', 'stepper.c')}
