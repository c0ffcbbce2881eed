kernels += {'garch': files(
  'api.c', 'curvature.c', 'density.c', 'derivatives.c', 'egarch.c', 'forward.c',
  'interval.c', 'newton.c', 'presample.c', 'stepper.c',
)}
