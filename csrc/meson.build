cc = meson.get_compiler('c')
libm = cc.find_library('m', required: false)
csrc = include_directories('.')

# These let the compiler vectorise sqrt, selects and marked reductions. None of them changes
# how NaN or infinity behave, and -fopenmp-simd links no OpenMP runtime.
kernel_args = cc.get_supported_arguments(
  '-fno-math-errno', '-fno-trapping-math', '-fopenmp-simd', '-ffp-contract=fast',
  '-Wall', '-Wextra', '-Wpedantic', '-Wshadow', '-Wvla',
)

instruction_sets = {'baseline': []}
if host_machine.cpu_family() == 'x86_64' and cc.get_id() in ['gcc', 'clang']
  instruction_sets += {
    'avx2': ['-mavx2', '-mfma'],
    'avx512': ['-mavx512f', '-mavx512dq', '-mavx512vl', '-mfma', '-mprefer-vector-width=512'],
  }
  add_project_arguments('-DRV_X86_DISPATCH', language: 'c')
endif

# Each folder adds its sources to `kernels`, under the name of its Cython module.
kernels = {}
foreach folder : [
  'simd', 'random', 'linear', 'dist', 'paths', 'garch', 'swarch', 'smooth', 'diffusion', 'filter', 'mcmc',
  'square_root', 'emm', 'regime_garch', 'history', 'layer', 'dcc',
]
  subdir(folder)
endforeach

kernel_libraries = {}
foreach name, sources : kernels
  libraries = []
  foreach isa, flags : instruction_sets
    libraries += static_library(
      name + '_' + isa,
      sources,
      c_args: kernel_args + flags + ['-DRV_ISA=' + isa],
      include_directories: csrc,
      gnu_symbol_visibility: 'hidden',
      pic: true,
    )
  endforeach
  kernel_libraries += {name: libraries}
endforeach
