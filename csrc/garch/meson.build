kernels += {'garch': files(
  'api.c', 'climb.c', 'curvature.c', 'density.c', 'derivatives.c', 'egarch.c', 'forward.c',
  'interval.c', 'presample.c', 'stepper.c',
)}
