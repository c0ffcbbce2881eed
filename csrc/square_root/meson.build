kernels += {'square_root': files('api.c', 'estimators.c', 'stepper.c', 'transition.c')}
