equations = ['garch', 'egarch', 'beta_t_egarch', 'aparch', 'figarch']

configure_file(
  output: 'equations.h',
  configuration: {'RV_EQUATIONS(X, T)': 'X(T, ' + ') X(T, '.join(equations) + ')'},
)
sources = files(
  'api.c', 'curvature.c', 'derivatives.c', 'forward.c', 'linear.c', 'logarithmic.c', 'long_memory.c',
  'power.c', 'presample.c', 'serial.c', 'stepper.c', '../dist/rounded.c', '../optim/newton.c',
)
foreach name : equations
  sources += files('equations' / name + '.c')
endforeach
kernels += {'garch': sources}
