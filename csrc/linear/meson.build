kernels += {'linear': files('linear.c')}
